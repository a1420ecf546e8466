import { Refusal } from '../../../base/refusal.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Message } from '../../message/message.ts'
import { Parsers } from '../../message/parsers.ts'

/** How much a spammer could gain by a message: appendix B of Goodman and Rounthwaite. */
export type Risk = 'plain' | 'ordinary' | 'suspect'

/** Longer mail is not read, and so is ordinary. */
const MAX_PLAIN_BYTES = 64 * 1024

/** A URL, or anything like a host name: a reader can type that, and write to an address. */
const LINK = /:\/\/|[\p{L}\p{N}][.。]\p{L}{2}|\d\.\d{1,3}\.\d{1,3}\.\d/u
const PHONE_NUMBER = /\p{Nd}(?:[\s().\p{Pd}/]{0,3}\p{Nd}){6}/u

/** Each of `marks` is a header field, and how its value begins, in lower case. */
export async function riskOf(message: Message, marks: readonly Field[]): Promise<Risk> {
  const isMarked = ({ name, value }: Field): boolean =>
    message.values(name).some((given) => given.trim().toLowerCase().startsWith(value))
  if (marks.some(isMarked)) return 'suspect'
  return (await isPlain(message).catch(() => false)) ? 'plain' : 'ordinary'
}

async function isPlain(message: Message): Promise<boolean> {
  const isText = message.values('Content-Type').every((type) => /^\s*text\/plain\s*(?:;|$)/i.test(type))
  const shown = message.fields.filter(({ name }) => /^(?:from|subject|content-.*)$/i.test(name))
  const size = shown.reduce((total, { value }) => total + value.length, message.body.size)
  if (!isText || size > MAX_PLAIN_BYTES) return false
  const mime = await new Parsers(message.envelope).run('mime', undefined, () => message.bytes(shown))
  if (mime instanceof Refusal) return false
  const { from, subject, text, attachments } = mime
  // Wide letters and invisible characters would hide a link from us, and not from its reader.
  const words = [from?.name, subject, text]
    .join('\n|\n')
    .normalize('NFKC')
    .replace(/[\p{Cf}\0]/gu, '')
  return attachments.length === 0 && !LINK.test(words) && !PHONE_NUMBER.test(words)
}
