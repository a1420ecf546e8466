import { Fault } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import { MAIL_SAMPLE_BYTES, type MailForm, mailFormOf, mailIn } from '../base/saved-mail.ts'
import type { Field } from '../bonds/digest.ts'

function orFault<T>(result: T | Refusal): T {
  if (result instanceof Refusal) throw new Fault('usage', `${result.detail}.`)
  return result
}

interface Opened {
  readonly form: MailForm
  /** What has been read of the file, and what that holds of the message. */
  readonly read: Buffer
  readonly message: Uint8Array
  readonly rest: AsyncIterable<Buffer>
}

/** A message in a file as a person or a program saved it, which need not be as it travels. */
export class SavedMessage {
  readonly #file: Opened

  private constructor(file: Opened) {
    this.#file = file
  }

  static async onStandardInput(): Promise<SavedMessage> {
    if (process.stdin.isTTY) throw new Fault('usage', 'Give the message on standard input: ... < message.eml')
    return SavedMessage.open(process.stdin, 'standard input')
  }

  /** A file that needs no conversion is streamed. Any other is read whole. */
  static async open(source: AsyncIterable<Buffer>, place: string): Promise<SavedMessage> {
    const chunks = source[Symbol.asyncIterator]()
    const taken: Buffer[] = []
    async function take(bytes: number): Promise<Buffer> {
      for (let length = 0; length < bytes; ) {
        const { done, value } = await chunks.next()
        if (done) break
        taken.push(value)
        length += value.length
      }
      return Buffer.concat(taken)
    }
    const head = await take(MAIL_SAMPLE_BYTES)
    const form = orFault(mailFormOf(head, place))
    const isPlain = form.encoding === 'utf-8' && form.newline !== '\r' && !form.wrapper
    const read = isPlain ? head : await take(Infinity)
    const message = isPlain ? head.subarray(form.start) : orFault(mailIn(read, place))
    return new SavedMessage({ form, read, message, rest: { [Symbol.asyncIterator]: () => chunks } })
  }

  /** The message as it would travel. It can be read once. `keep` is given what `withFields` will need. */
  async *asSent(keep?: Buffer[]): AsyncGenerator<Uint8Array> {
    yield this.#file.message
    for await (const chunk of this.#file.rest) {
      keep?.push(chunk)
      yield chunk
    }
  }

  /** Every byte of the file, with fields on top of its header in its own encoding and line ends. */
  withFields(fields: readonly Field[], kept: readonly Buffer[]): Buffer[] {
    const { encoding, start, newline, wrapper } = this.#file.form
    const text = fields.map(({ name, value }) => `${name}: ${value}\n`).join('')
    const added = Buffer.from(text.replaceAll('\n', newline), encoding === 'utf-8' ? 'latin1' : 'utf16le')
    const preamble = this.#file.read.subarray(0, start)
    const recount = (count: string): string => `${Number(count) + added.length}`.padEnd(count.length)
    return [
      wrapper === 'emlx' && encoding === 'utf-8'
        ? Buffer.from(`${preamble}`.replace(/\d+ */, recount))
        : preamble,
      encoding === 'utf-16be' ? added.swap16() : added,
      this.#file.read.subarray(start),
      ...kept,
    ]
  }
}
