import { createSocket } from 'node:dgram'
import { once } from 'node:events'

const HEADER_BYTES = 12
const TXT = 16
/** A response, with recursion available (RFC 1035 section 4.1.1). */
const FLAGS = { found: 0x8180, noSuchName: 0x8183 }

export interface NameServer {
  readonly address: string
  close(): void
}

/** A name server on loopback that knows one short TXT record. The demo has it so that SPF can prove a stranger. */
export async function startNameServer(name: string, text: string): Promise<NameServer> {
  const counted = (part: string): number[] => [part.length, ...Buffer.from(part)]
  const known = Buffer.from([...name.split('.').flatMap(counted), 0, 0, TXT, 0, 1])
  // It points to the name in the question, and lasts a minute.
  const record = Buffer.from([
    0xc0,
    HEADER_BYTES,
    0,
    TXT,
    0,
    1,
    0,
    0,
    0,
    60,
    0,
    text.length + 1,
    ...counted(text),
  ])
  const socket = createSocket('udp4').on('message', (query, client) => {
    const endOfName = query.indexOf(0, HEADER_BYTES)
    if (endOfName < 0) return
    const question = query.subarray(HEADER_BYTES, endOfName + 5)
    const isKnown = question.toString('latin1').toLowerCase() === known.toString('latin1')
    const header = Buffer.alloc(HEADER_BYTES)
    query.copy(header, 0, 0, 2)
    header.writeUInt16BE(isKnown ? FLAGS.found : FLAGS.noSuchName, 2)
    header.writeUInt16BE(1, 4)
    header.writeUInt16BE(Number(isKnown), 6)
    socket.send(Buffer.concat([header, question, ...(isKnown ? [record] : [])]), client.port, client.address)
  })
  await once(socket.bind(0, '127.0.0.1'), 'listening')
  return { address: `127.0.0.1:${socket.address().port}`, close: () => void socket.close() }
}
