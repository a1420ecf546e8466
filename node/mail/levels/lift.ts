import { buffer } from 'node:stream/consumers'
import { decodeWords } from 'postal-mime'
import type { Field } from '../../../bonds/digest.ts'
import { unfolded } from '../../message/addresses.ts'
import { Message } from '../../message/message.ts'
import { readMessage } from '../../message/reader.ts'
import { isFilterField } from './score.ts'

// Undoes what a spam filter does to the mail that it flags. What any other filter has done stays.

/** The Subject and Content-Type that a message had before the filters. A value that is too long to keep is left out. */
export interface Unfiltered {
  readonly subject?: string
  readonly type?: string
}

/** Besides the filter's own fields, which go. Each field replaces the first of its name, or removes it if it is empty. */
export interface Edits {
  readonly subject: readonly Field[]
  readonly content?: { readonly fields: readonly Field[]; readonly body: Buffer }
}

const MAX_KEPT = 4096
/** SpamAssassin is not given larger mail unless a site raises its limit of 500 KB twentyfold. */
const MAX_WRAPPED_BYTES = 10 * 2 ** 20

/** Such as `[SPAM]`, `***SPAM(6.1)***` or `{Spam?}`. */
const SPAM_TAG = /[[{(*]+[^[{*]{0,20}?(?:spam|junk)[^\]}*]{0,20}[\]})*]+|\bspam:/i
const WRAPPED_ORIGINAL = /^Content-Type: [^\n]*x-spam-type=original\r?\n(?:[^\r\n]+\r?\n)*\r?\n/m

const first = (message: Message, name: string): string => message.values(name)[0] ?? ''
const decoded = (value: string): string => decodeWords(unfolded(value)).replace(/\s+/g, ' ').trim()

export function unfilteredOf(arrived: Message): Unfiltered {
  const kept = (value: string): string | undefined => (value.length <= MAX_KEPT ? value : undefined)
  return { subject: kept(first(arrived, 'Subject')), type: kept(first(arrived, 'Content-Type')) }
}

export async function editsToLift(filtered: Message, before: Unfiltered): Promise<Edits> {
  return { subject: untagged(filtered, before), content: await unwrapped(filtered, before) }
}

/** For a copy from the spool. */
export async function lifted(filtered: Message, before: Unfiltered): Promise<Message> {
  const { subject, content } = await editsToLift(filtered, before)
  const changed = [...subject, ...(content?.fields ?? [])]
  const isChanged = (name: string): boolean =>
    changed.some((one) => one.name.toLowerCase() === name.toLowerCase())
  const fields = [
    ...filtered.fields.filter(({ name }) => !isFilterField(name) && !isChanged(name)),
    ...changed.filter(({ value }) => value !== ''),
  ]
  const body = content ? { size: content.body.length, chunks: () => [content.body] } : filtered.body
  return new Message(filtered.envelope, { fields, body, digest: filtered.digest })
}

/** Another filter's tag, such as `[EXTERNAL]`, is a warning to the reader, and is kept. */
function untagged(filtered: Message, { subject }: Unfiltered): Field[] {
  const now = first(filtered, 'Subject')
  if (subject === undefined || now === subject) return []
  const [was, is] = [decoded(subject), decoded(now.slice(0, 4 * MAX_KEPT))]
  const at = is.lastIndexOf(was)
  const added = at < 0 ? '' : is.slice(0, at) + is.slice(at + was.length)
  const others = added.replace(SPAM_TAG, '').replace(/\s+/g, ' ').trim()
  if (!SPAM_TAG.test(added) || /[^ -~]/.test(others)) return []
  return [{ name: 'Subject', value: others ? ` ${others} ${subject.trimStart()}` : subject }]
}

/**
 * With `report_safe`, SpamAssassin attaches the message to a report. The body is taken from that attachment, so what a virus
 * scanner removed stays out. A report that the sender wrote is not opened, since it could hide anything from that scanner.
 */
async function unwrapped(filtered: Message, { type }: Unfiltered): Promise<Edits['content']> {
  const now = first(filtered, 'Content-Type')
  const boundary = /^\s*multipart\/mixed;\s*boundary="(-{10}=_[\w.]+)"/.exec(now)?.[1]
  if (!boundary || type === undefined || type.includes(boundary)) return undefined
  if (filtered.body.size > MAX_WRAPPED_BYTES) return undefined
  const text = (await bodyOf(filtered)).toString('latin1')
  const [start, end] = [WRAPPED_ORIGINAL.exec(text), text.lastIndexOf(`\n--${boundary}--`)]
  if (!start || end < start.index) return undefined
  const attached = text.slice(start.index + start[0].length, end).replace(/\r$/, '')
  const original = await readMessage([Buffer.from(attached, 'latin1')])
  const fields = ['Content-Type', 'Content-Transfer-Encoding']
    .map((name) => ({ name, value: first(original, name).replaceAll('\r\n', '\n') }))
    .filter(({ name, value }) => value !== first(filtered, name))
  return { fields, body: await bodyOf(original) }
}

function bodyOf({ body }: Message): Promise<Buffer> {
  return buffer(body.chunks() as AsyncIterable<Uint8Array>)
}
