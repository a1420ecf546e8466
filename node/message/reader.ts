import { Refusal } from '../../base/refusal.ts'
import { Digest, type Field } from '../../bonds/digest.ts'
import { hingesOnWhitespace, senderIn } from './addresses.ts'
import type { BufferedBody } from './body.ts'
import { type Envelope, Message } from './message.ts'

const MB = 1024 * 1024
export const MAX_HEADER_BYTES = MB
export const MAX_MESSAGE_BYTES = 150 * MB

/** Builds a `Message` from its fields and then its body. */
export class MessageReader {
  readonly #kept: BufferedBody
  readonly #fields: Field[] = []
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
    this.#body().addBody(chunk)
    this.#kept.add(chunk)
  }

  finish(envelope: Envelope): Message {
    const read = this.#refusal
      ? { fields: [], digest: '', tooLarge: this.#refusal }
      : { fields: this.#fields, digest: this.#body().finish() }
    return new Message(envelope, { ...read, body: this.#kept })
  }

  #body(): Digest {
    if (this.#digest) return this.#digest
    const from = this.#fields.filter(({ name }) => name.toLowerCase() === 'from').map(({ value }) => value)
    const sender = senderIn(from)
    this.#digest = new Digest(
      this.#fields,
      sender && hingesOnWhitespace(from.join(), sender) ? sender : undefined,
    )
    return this.#digest
  }

  #refuse(what: string, limit: number): void {
    this.#refusal ??= new Refusal('over-limit', `${what} is over ${limit / MB} MB`)
  }
}
