import { fieldsIn } from '../../base/header.ts'
import { Refusal } from '../../base/refusal.ts'
import { isCoveredByContent } from '../../bonds/content-digest.ts'
import { Digest, type Field } from '../../bonds/digest.ts'
import { hingesOnWhitespace, senderIn } from './addresses.ts'
import { BufferedBody, type Chunks } from './body.ts'
import { type Envelope, Message } from './message.ts'

const MB = 1024 * 1024
const MAX_HEADER_BYTES = MB
export const MAX_MESSAGE_BYTES = 150 * MB

const BARE_CR = /\r(?!\n)/

function digestOf(fields: readonly Field[]): Digest {
  const from = fields.filter(({ name }) => name.toLowerCase() === 'from').map(({ value }) => value)
  const sender = senderIn(from)
  return new Digest(fields, sender && hingesOnWhitespace(from.join(), sender) ? sender : undefined)
}

/** Builds a `Message` from its fields and then its body. A small one is hashed only if its digest is asked for. */
export class MessageReader {
  readonly #kept: BufferedBody
  readonly #fields: Field[] = []
  readonly #unhashed: Uint8Array[] = []
  #digest: Digest | undefined
  #bytes = 0
  #mayBeInBody = false
  #refusal: Refusal | undefined

  constructor(body: BufferedBody) {
    this.#kept = body
  }

  /** Some readers begin the body at a field that has a bare CR, or that `isOdd` in a way that its value does not show. */
  addField(field: Field, isOdd = false): void {
    this.#bytes += field.name.length + field.value.length + ':\r\n'.length
    if (this.#bytes > MAX_HEADER_BYTES) this.#refuse('the header section', MAX_HEADER_BYTES)
    if (this.#refusal) return
    this.#mayBeInBody ||= isOdd || BARE_CR.test(field.value)
    const mayBeBody = this.#mayBeInBody && !isCoveredByContent(field)
    this.#fields.push(mayBeBody ? { ...field, mayBeBody } : field)
  }

  addBody(chunk: Uint8Array): void {
    this.#bytes += chunk.length
    if (this.#bytes > MAX_MESSAGE_BYTES) this.#refuse('the message', MAX_MESSAGE_BYTES)
    if (this.#refusal) return
    this.#kept.add(chunk)
    this.#unhashed.push(chunk)
    if (this.#bytes > MB) this.#hashed()
  }

  finish(envelope: Envelope): Message {
    const body = this.#kept
    return this.#refusal
      ? new Message(envelope, { fields: [], body, digest: '', tooLarge: this.#refusal })
      : new Message(envelope, { fields: this.#fields, body, digest: () => this.#hashed().finish() })
  }

  #hashed(): Digest {
    this.#digest ??= digestOf(this.#fields)
    for (const chunk of this.#unhashed.splice(0)) this.#digest.addBody(chunk)
    return this.#digest
  }

  #refuse(what: string, limit: number): void {
    this.#refusal ??= new Refusal('over-limit', `${what} is over ${limit / MB} MB`)
  }
}

/** Passes on the fields at the start of `head`, and the rest as body. Like Postfix, it stops at any line that is no field. */
function split(head: Buffer, reader: MessageReader): void {
  const text = head.toString('latin1')
  const header = text.slice(0, text.search(/\n\r?\n|$/) + 1)
  let end = 0
  for (const { name, value, start, end: next } of fieldsIn(header)) {
    if (start !== end) break
    // RFC 5322 section 4.5 allows a space before the colon.
    reader.addField(
      { name, value },
      header[start + name.length] !== ':' || BARE_CR.test(header.slice(start, next)),
    )
    end = next
  }
  const blankLine = /^\r?\n/.exec(text.slice(end, end + 2))?.[0] ?? ''
  reader.addBody(head.subarray(end + blankLine.length))
}

/** Reads a message from its bytes, with LF or CRLF line ends. */
export async function readMessage(
  source: Chunks,
  envelope: Envelope = { recipients: [] },
  body = new BufferedBody(),
): Promise<Message> {
  const reader = new MessageReader(body)
  let head: Uint8Array[] | undefined = []
  let length = 0
  for await (const chunk of source) {
    if (!head) {
      reader.addBody(chunk)
      continue
    }
    head.push(chunk)
    length += chunk.length
    // By now any header section that is within the limit has ended.
    if (length > 2 * MAX_HEADER_BYTES) {
      split(Buffer.concat(head), reader)
      head = undefined
    }
  }
  if (head) split(Buffer.concat(head), reader)
  return reader.finish(envelope)
}

/** Reads a message that may be large, and keeps its body in this folder for as long as `use` takes. */
export async function withMessage<T>(
  source: AsyncIterable<Uint8Array>,
  envelope: Envelope,
  folder: string,
  use: (message: Message) => Promise<T>,
): Promise<T> {
  const body = new BufferedBody(folder)
  try {
    return await use(await readMessage(source, envelope, body))
  } finally {
    body.discard()
  }
}
