import { createSocket } from 'node:dgram'
import { once } from 'node:events'
import packet from 'dns-packet'
import type { Defer } from './process.ts'

export const SILENT = Symbol('no answer')
const NO_SUCH_NAME = 3

/** A resolver on loopback with the TXT records that `textOf` gives. Resolves to the `directory` settings that use it. */
export async function serveDns(
  defer: Defer,
  textOf: (name: string) => string | typeof SILENT | undefined,
): Promise<object> {
  const socket = createSocket('udp4').on('message', (query, client) => {
    const { id, questions = [] } = packet.decode(query)
    const { name = '', type } = questions[0] ?? {}
    const text = textOf(name.toLowerCase())
    if (text === SILENT) return
    // What fits in one packet, in the pieces of RFC 1035 section 3.3.14.
    const data = (text?.slice(0, 480 - name.length * 2).match(/.{1,255}/gs) ?? []).map((piece) =>
      Buffer.from(piece, 'latin1'),
    )
    const answers = type === 'TXT' && data.length > 0 ? [{ type, name, data }] : []
    const flags = packet.RECURSION_AVAILABLE | (text === undefined ? NO_SUCH_NAME : 0)
    socket.send(
      packet.encode({ type: 'response', id, flags, questions, answers }),
      client.port,
      client.address,
    )
  })
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  defer(() => socket.close())
  return { dns: true, dns_servers: [`127.0.0.1:${socket.address().port}`] }
}
