import { ByteQueue } from '../../../base/byte-queue.ts'
import type { Field } from '../../../bonds/digest.ts'

// The milter protocol, version 6. A packet is four bytes of length, a letter, and that letter's data.

export interface Packet {
  readonly letter: string
  readonly data: Buffer
}

/** The mail server broke the protocol, and the connection cannot go on. */
export class ProtocolError extends Error {
  readonly reason: 'malformed' | 'over-limit' | 'unknown-version'

  constructor(reason: ProtocolError['reason'], message: string) {
    super(message)
    this.reason = reason
  }
}

/** The largest that the protocol can negotiate. Postfix sends at most 64 KiB. */
const MAX_PACKET_BYTES = 1024 * 1024

function checkLength(length: number): void {
  if (length === 0) throw new ProtocolError('malformed', 'a packet is empty')
  if (length > MAX_PACKET_BYTES) throw new ProtocolError('over-limit', `a packet claims ${length} bytes`)
}

export class PacketReader extends ByteQueue {
  /** The next packet, if all of it has come. */
  next(): Packet | undefined {
    const frame = this.takeFrame(checkLength)
    return frame && { letter: String.fromCharCode(frame[0] as number), data: frame.subarray(1) }
  }
}

/** The strings in a packet's data, each of which ends in a zero byte. */
export function stringsIn(data: Buffer, encoding: 'latin1' | 'utf8', atLeast = 0): string[] {
  const [text, strings] = [data.toString(encoding), [] as string[]]
  let at = 0
  for (let end = text.indexOf('\0'); end >= 0; end = text.indexOf('\0', at)) {
    strings.push(text.slice(at, end))
    at = end + 1
  }
  if (at === text.length && strings.length >= atLeast) return strings
  throw new ProtocolError('malformed', "a packet's text is cut short")
}

function packet(letter: string, ...parts: (number | string)[]): Buffer {
  const data = parts.map((part) => (typeof part === 'string' ? `${part}\0` : word(part))).join('')
  return Buffer.from(word(data.length + 1) + letter + data, 'latin1')
}

function word(value: number): string {
  return String.fromCharCode(value >>> 24, (value >>> 16) & 0xff, (value >>> 8) & 0xff, value & 0xff)
}

/** The most that a mail server takes in one packet. */
const BODY_PIECE = 65_535

export const reply = {
  options: (version: number, actions: number, steps: number): Buffer => packet('O', version, actions, steps),
  proceed: packet('c'),
  discard: packet('d'),
  /** Mail servers read the text as a format, in which a percent sign must be doubled. */
  refuse: (text: string): Buffer => packet('y', text.replaceAll('%', '%%')),
  dropRecipient: (path: string): Buffer => packet('-', Buffer.from(path).toString('latin1')),
  addOnTop: ({ name, value }: Field): Buffer => packet('i', 0, name, value),
  /** `position` counts from 1, among the fields that have this name. */
  remove: (name: string, position: number): Buffer => packet('m', position, name, ''),
  /** The first field of that name. An empty value removes it. */
  change: ({ name, value }: Field): Buffer => packet('m', 1, name, value),
  replaceBody: (body: Buffer): Buffer[] =>
    Array.from({ length: Math.ceil(body.length / BODY_PIECE) || 1 }, (_, index) => {
      const piece = body.subarray(index * BODY_PIECE, (index + 1) * BODY_PIECE)
      return Buffer.concat([Buffer.from(`${word(piece.length + 1)}b`, 'latin1'), piece])
    }),
}
