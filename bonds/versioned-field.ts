import { Refusal } from '../base/refusal.ts'
import { compact } from './digest.ts'
import { decode, encode, type Shape } from './wire.ts'

// The header fields that carry postage have the form `v=1; name=value`. Whitespace and later tags are ignored.

/** Breaks a long value into the lines of a header field, with line feeds. */
export function fold(text: string): string {
  return text.replace(/.{72}(?=.)/g, '$&\n\t')
}

/** Why a field does not have the form of version 1. `text` is its value without whitespace. */
export function whyUnreadable(name: string, text: string, form: string): Refusal {
  const version = /^v=(\d{1,9});/.exec(text)?.[1] ?? '1'
  return version === '1'
    ? new Refusal('malformed', `${name} is not of the form v=1; ${form}`)
    : new Refusal('unknown-version', `${name} has version ${version}, and this node reads version 1`)
}

/** Over twice the length of a field with two stamps of the largest size. */
const MAX_LENGTH = 8192

export interface FieldCodec<T> {
  format(content: T): string
  parse(value: string): T | Refusal
}

/** For a field whose one tag holds CBOR in base64. */
export function cborField<T>(name: string, tag: string, shape: Shape<T>): FieldCodec<T> {
  const form = new RegExp(`^v=1;${tag}=([A-Za-z0-9+/]+={0,2})(?:;|$)`)
  return {
    format: (content) => `v=1;\n\t${tag}=${fold(Buffer.from(encode(shape, content)).toString('base64'))}`,
    parse(value) {
      const text = compact(value)
      if (text.length > MAX_LENGTH) return new Refusal('over-limit', `${name} is over ${MAX_LENGTH} bytes`)
      const base64 = form.exec(text)?.[1]
      if (base64 === undefined) return whyUnreadable(name, text, `${tag}=BASE64`)
      const content = decode(shape, Buffer.from(base64, 'base64'))
      return content instanceof Refusal ? new Refusal('malformed', `${name}: ${content.detail}`) : content
    },
  }
}
