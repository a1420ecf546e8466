import { decodeWords } from 'postal-mime'
import type { Message } from '../../message/message.ts'

/** Fields are kept as bytes. Those beyond ASCII are UTF-8 (RFC 6532). */
const asText = (bytes: string): string => Buffer.from(bytes, 'latin1').toString()

export function headerOf({ fields }: Message): string {
  return asText(fields.map(({ name, value }) => `${name}:${value}\n`).join(''))
}

/** A stranger chooses its length, so only its start is decoded. */
export function subjectOf(message: Message): string | undefined {
  const [value] = message.values('Subject')
  return value && decodeWords(asText(value.slice(0, 8192)).replace(/\r?\n/g, '')).trim()
}
