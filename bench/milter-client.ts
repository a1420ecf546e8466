import { once } from 'node:events'
import { connect } from 'node:net'
import { PacketReader } from '../node/mta/milter/packets.ts'
import type { Defer } from './process.ts'

/** Each character stands for one byte. */
export interface MilterMessage {
  readonly helo?: string
  readonly from: string
  readonly to: readonly string[]
  readonly fields: readonly (readonly [name: string, value: string])[]
  readonly body?: string
}

function packet(letter: string, data = ''): Buffer {
  const bytes = Buffer.from(`size${letter}${data}`, 'latin1')
  bytes.writeUInt32BE(bytes.length - 4)
  return bytes
}

/** A mail server passes no zero byte on in these. */
const texts = (...parts: string[]): string => parts.map((part) => `${part.replaceAll('\0', '?')}\0`).join('')

export function packetsOf({ helo, from, to, fields, body = 'Hello.\r\n' }: MilterMessage): Buffer {
  return Buffer.concat([
    ...(helo === undefined ? [] : [packet('H', texts(helo))]),
    packet('M', texts(`<${from}>`)),
    ...to.map((recipient) => packet('R', texts(`<${recipient}>`))),
    ...fields.map(([name, value]) => packet('L', texts(name, ` ${value}`))),
    ...(body.match(/.{1,65535}/gs) ?? []).map((chunk) => packet('B', chunk)),
    packet('E'),
  ])
}

/** Connects as a mail server with a stranger on the line. The function passes one message, and resolves to all the replies. */
export async function connectToMilter(
  defer: Defer,
  port: number,
): Promise<(packets: Buffer) => Promise<string>> {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true })
  defer(() => socket.destroy())
  socket.write(packet('O', Buffer.from('00000006000001ff001fffff', 'hex').toString('latin1')))
  await once(socket, 'data')
  socket.write(packet('C', 'client\x004\x00\x19192.0.2.7\0'))
  const [reader, chunks] = [new PacketReader(), socket[Symbol.asyncIterator]()]
  return async (packets) => {
    socket.write(packets)
    for (let said = ''; ; ) {
      const reply = reader.next()
      if (reply) said += `${reply.letter}${reply.data.toString('latin1')}\n`
      if (reply && 'cdy'.includes(reply.letter)) return said
      if (reply) continue
      const { value } = await chunks.next()
      if (!value) throw new Error('the milter hung up')
      reader.add(value)
    }
  }
}
