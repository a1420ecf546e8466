import { Fault } from '../base/fault.ts'
import { detectEncoding, type Encoding } from '../base/saved-text.ts'
import type { Field } from '../bonds/digest.ts'

/** Enough of a file to tell how it was saved. */
const SAMPLE_BYTES = 16 * 1024

/** Blank lines, and the line that parts the messages of an mbox file (RFC 4155). */
const PREAMBLE = /^(?:[ \t]*[\r\n])*(?:From [^ \t:][^\r\n]*(?:\r\n?|\n))?/

/** A message in a file as a person or a program saved it, which need not be as it travels. */
export class SavedMessage {
  readonly #head: Buffer
  readonly #rest: AsyncIterable<Buffer>
  readonly #encoding: Encoding
  /** Where the first header field begins. */
  readonly #start: number
  readonly #newline: string

  private constructor(
    head: Buffer,
    rest: AsyncIterable<Buffer>,
    encoding: Encoding,
    markLength: number,
    place: string,
  ) {
    const isWide = encoding !== 'utf-8'
    const sample = head.subarray(markLength, SAMPLE_BYTES)
    const text = isWide ? new TextDecoder(encoding).decode(sample) : sample.toString('latin1')
    const preamble = PREAMBLE.exec(text)?.[0] ?? ''
    if (preamble.length === text.length) throw new Fault('usage', `There is no message in ${place}.`)
    this.#head = head
    this.#rest = rest
    this.#encoding = encoding
    this.#start = markLength + preamble.length * (isWide ? 2 : 1)
    const lines = text.slice(preamble.length)
    this.#newline = /\r?\n/.exec(lines.trimEnd())?.[0] ?? /\r\n?/.exec(lines)?.[0] ?? '\n'
  }

  static async onStandardInput(): Promise<SavedMessage> {
    if (process.stdin.isTTY) throw new Fault('usage', 'Give the message on standard input: ... < message.eml')
    return SavedMessage.open(process.stdin, 'standard input')
  }

  static async open(source: AsyncIterable<Buffer>, place: string): Promise<SavedMessage> {
    const chunks = source[Symbol.asyncIterator]()
    let head = Buffer.alloc(0)
    while (head.length < SAMPLE_BYTES) {
      const { done, value } = await chunks.next()
      if (done) break
      head = Buffer.concat([head, value])
    }
    const { encoding, markLength } = detectEncoding(head)
    return new SavedMessage(head, { [Symbol.asyncIterator]: () => chunks }, encoding, markLength, place)
  }

  /** The message as it would travel. It can be read once. `keep` is given what `withFields` will need. */
  async *asSent(keep?: Buffer[]): AsyncGenerator<Uint8Array> {
    const decoder = this.#encoding === 'utf-8' ? undefined : new TextDecoder(this.#encoding)
    const convert = (chunk: Buffer): Uint8Array => {
      keep?.push(chunk)
      const bytes = decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk
      return this.#newline === '\r' ? bytes.map((byte) => (byte === 0x0d ? 0x0a : byte)) : bytes
    }
    yield convert(this.#head.subarray(this.#start))
    for await (const chunk of this.#rest) yield convert(chunk)
  }

  /** Every byte of the file, with fields on top of its header in its own encoding and line ends. */
  withFields(fields: readonly Field[], kept: readonly Buffer[]): Buffer[] {
    const text = fields.map(({ name, value }) => `${name}: ${value}\n`).join('')
    const added = Buffer.from(
      text.replaceAll('\n', this.#newline),
      this.#encoding === 'utf-8' ? 'latin1' : 'utf16le',
    )
    return [
      this.#head.subarray(0, this.#start),
      this.#encoding === 'utf-16be' ? added.swap16() : added,
      ...kept,
    ]
  }
}
