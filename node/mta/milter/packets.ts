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

const LENGTH_BYTES = 4
/** The largest that the protocol can negotiate. Postfix sends at most 64 KiB. */
const MAX_PACKET_BYTES = 1024 * 1024

/** Finds the packets in a stream of bytes, however it was cut. */
export class PacketReader {
  #chunks: Buffer[] = []
  #length = 0
  #needed = LENGTH_BYTES;

  *read(chunk: Buffer): Generator<Packet> {
    this.#chunks.push(chunk)
    this.#length += chunk.length
    if (this.#length < this.#needed) return
    let rest = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks)
    for (this.#needed = sizeOfFirst(rest); this.#needed <= rest.length; this.#needed = sizeOfFirst(rest)) {
      const letter = rest.toString('latin1', LENGTH_BYTES, LENGTH_BYTES + 1)
      yield { letter, data: rest.subarray(LENGTH_BYTES + 1, this.#needed) }
      rest = rest.subarray(this.#needed)
    }
    this.#chunks = rest.length > 0 ? [rest] : []
    this.#length = rest.length
  }
}

/** The bytes that the first packet takes, as far as can be told. */
function sizeOfFirst(bytes: Buffer): number {
  if (bytes.length < LENGTH_BYTES) return LENGTH_BYTES
  const length = bytes.readUInt32BE()
  if (length === 0) throw new ProtocolError('malformed', 'a packet is empty')
  if (length > MAX_PACKET_BYTES) throw new ProtocolError('over-limit', `a packet claims ${length} bytes`)
  return LENGTH_BYTES + length
}

/** The strings in a packet's data, each of which ends in a zero byte. */
export function stringsIn(data: Buffer, encoding: 'latin1' | 'utf8', atLeast = 0): string[] {
  const strings = data.toString(encoding).split('\0')
  if (strings.pop() === '' && strings.length >= atLeast) return strings
  throw new ProtocolError('malformed', "a packet's text is cut short")
}

function packet(letter: string, ...parts: (number | string)[]): Buffer {
  const data = parts.map((part) =>
    typeof part === 'string' ? Buffer.from(`${part}\0`, 'latin1') : word(part),
  )
  const length = data.reduce((sum, part) => sum + part.length, 1)
  return Buffer.concat([word(length), Buffer.from(letter), ...data])
}

function word(value: number): Buffer {
  const bytes = Buffer.alloc(LENGTH_BYTES)
  bytes.writeUInt32BE(value)
  return bytes
}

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
}
