import { Refusal } from '../../base/refusal.ts'
import { Digest, type Field } from '../../bonds/digest.ts'
import { hingesOnWhitespace, senderIn } from './addresses.ts'
import type { BufferedBody } from './body.ts'
import { type Envelope, Message } from './message.ts'

const MB = 1024 * 1024
export const MAX_HEADER_BYTES = MB
export const MAX_MESSAGE_BYTES = 150 * MB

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
  #refusal: Refusal | undefined

  constructor(body: BufferedBody) {
    this.#kept = body
  }

  addField(field: Field): void {
    this.#bytes += field.name.length + field.value.length + ':\r\n'.length
    if (this.#bytes > MAX_HEADER_BYTES) this.#refuse('the header section', MAX_HEADER_BYTES)
    if (!this.#refusal) this.#fields.push(field)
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
