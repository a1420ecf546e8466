import { fieldsIn } from '../../base/header.ts'
import { Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import { isWithin } from '../config/values.ts'
import { type Accepted, type Answer, accept } from '../mail/answer.ts'
import { DELIVERY_FIELD } from '../mail/deliveries.ts'
import { JUNK } from '../mail/marks.ts'
import { RESULTS_FIELD } from '../mail/results.ts'
import { BufferedBody } from '../message/body.ts'
import { spaced } from '../message/fields.ts'
import { type Envelope, Message } from '../message/message.ts'
import { MessageReader } from '../message/reader.ts'
import type { ListenerOptions } from './listener.ts'

// Exim has no milter, so its ACL asks with `readsocket`. operations/site/exim.ts writes that ACL.
//
// The request is the line "EXIM 1" with more words such as `from=BASE64`, and then Exim's own file of the body, whose first line
// is its name. Exim then shuts its side. The answer is one line of such words.

/** No milter packet begins so: it would be a gigabyte long. */
export const EXIM_GREETING = 'EXIM 1'

/** Exim cuts `$message_headers_raw` short at 64 KiB. */
const MAX_HEADER_BYTES = 65_000
/** Enough for that header, and for 1,000 long recipients many times over. */
const MAX_FACTS_BYTES = 4 * 2 ** 20
/** Unseen fields of these names are removed from a header that was cut short. */
const OUR_NAMES = [JUNK.name, DELIVERY_FIELD, RESULTS_FIELD]

type Facts = Readonly<Partial<Record<string, string>>>

const encoded = (text: string, from: BufferEncoding = 'latin1'): string =>
  Buffer.from(text, from).toString('base64')
const asText = (bytes = ''): string | undefined => Buffer.from(bytes, 'latin1').toString() || undefined
const fieldsOf = (header = ''): Field[] =>
  Array.from(fieldsIn(header), ({ name, value }) => ({ name, value }))
const isNamed = (names: readonly string[], { name }: Field): boolean =>
  names.some((one) => one.toLowerCase() === name.toLowerCase())

/** Reads one request, and resolves to its answer. */
export async function answerExim(request: AsyncIterable<Buffer>, listener: ListenerOptions): Promise<string> {
  const body = new BufferedBody(listener.folder)
  try {
    const { facts, message } = await readRequest(request, body, listener)
    const header = fieldsOf(facts.header)
    const { answer, early } = await ask(listener, message, fieldsOf(facts.added))
    listener.filter.health.note(answer.failure)
    if (answer.action === 'accept') return acceptance(listener, message, header, answer, early)
    const isDeferred = answer.code.startsWith('4')
    // Exim cannot tell a program on its own host to try again, and would bounce the message.
    if (isDeferred && !facts.smtp) return acceptance(listener, message, header, accept([]), early)
    return `action=${isDeferred ? 'defer' : 'deny'} text=${encoded(`${answer.code} ${answer.text}`)}`
  } finally {
    body.discard()
  }
}

async function readRequest(
  request: AsyncIterable<Buffer>,
  body: BufferedBody,
  { trustedNetworks }: ListenerOptions,
): Promise<{ facts: Facts; message: Message }> {
  const reader = new MessageReader(body)
  let [start, size] = ['', 0]
  let facts: Facts | undefined
  for await (let chunk of request) {
    if (!facts) {
      start += chunk.toString('latin1')
      const [lines, words = ''] = /^([^\n]*)\n[^\n]*\n/.exec(start) ?? []
      if (start.length > MAX_FACTS_BYTES) break
      if (!lines) continue
      facts = factsIn(words)
      for (const field of fieldsOf(facts.header)) reader.addField(field)
      chunk = Buffer.from(start.slice(lines.length), 'latin1')
    }
    size += chunk.length
    reader.addBody(chunk)
  }
  if (!facts) throw new Error("Exim's request has no end to its first lines")
  const envelope = envelopeOf(facts, trustedNetworks)
  // `readfile` loses the rest of a line after a NUL. A copy of such a message would not be whole.
  const fault =
    (size !== Number(facts.size) && 'Exim could not pass on the whole body, as when it has a NUL byte') ||
    ((facts.header?.length ?? 0) > MAX_HEADER_BYTES &&
      'the header section is over the 64 KB that Exim passes on')
  const unread = fault && { fields: [], digest: '', tooLarge: new Refusal('over-limit', fault) }
  return { facts, message: unread ? new Message(envelope, unread) : reader.finish(envelope) }
}

function factsIn(line: string): Facts {
  if (!line.startsWith(`${EXIM_GREETING} `))
    throw new Error('this is no request of an Exim that we have set up')
  const words = [...line.matchAll(/ (\w+)=(\S*)/g)]
  return Object.fromEntries(
    words.map(([, name, value = '']) => [name, Buffer.from(value, 'base64').toString('latin1')]),
  )
}

function envelopeOf(facts: Facts, trustedNetworks: ListenerOptions['trustedNetworks']): Envelope {
  // Mail from a program on Exim's own host has no client, and its "login" is only a Unix user.
  const client = facts.client || '127.0.0.1'
  const recipients = asText(facts.to)?.match(/(?:"(?:\\.|[^"\\])*"|\\.|[^,\s])+/gs) ?? []
  return {
    ...{
      host: facts.host,
      queueId: facts.id,
      client,
      clientName: asText(facts.name),
      helo: asText(facts.helo),
    },
    login: facts.client && facts.authenticator ? (asText(facts.login) ?? facts.authenticator) : undefined,
    isTrusted: isWithin(trustedNetworks, client),
    returnPath: asText(facts.from) ?? '',
    recipients,
  }
}

/** As at both milters. `added` are the fields that the site's own ACL has just made, such as a spam filter's score. */
async function ask(
  { filter }: ListenerOptions,
  message: Message,
  added: readonly Field[],
): Promise<{ answer: Answer; early: Accepted }> {
  const { arrived, answer: early } = await filter.begin(message)
  // A site that tags the subject adds a new one, and removes the old.
  const replaced = isNamed(
    added.map(({ name }) => name),
    { name: 'Subject', value: '' },
  )
    ? ['Subject']
    : []
  const left = filter.marks.without(message, early.removes).without((field) => isNamed(replaced, field))
  return { answer: await filter.finish(left.with(added), arrived), early }
}

function acceptance(
  { filter }: ListenerOptions,
  { envelope, tooLarge }: Message,
  header: readonly Field[],
  { removes, fields, taken, edits }: Accepted,
  early: Accepted,
): string {
  if (taken.size > 0 && envelope.recipients.every((one) => taken.has(one))) return 'action=discard'
  const kinds = [...early.removes, ...removes]
  const goes = (field: Field): boolean => kinds.some((kind) => kind === filter.marks.kindOf(envelope, field))
  const names = [...new Set([...header.filter(goes).map(({ name }) => name), ...(tooLarge ? OUR_NAMES : [])])]
  // Exim removes every field of a name, so those that should stay are added again.
  const kept = tooLarge ? [] : header.filter((field) => isNamed(names, field) && !goes(field))
  const onTop = [...fields.map(spaced), ...kept]
    .reverse()
    .map(({ name, value }) => `:at_start:${name}:${value}`)
  // An ACL cannot remove a recipient, nor a field that it has just added. The routers do those.
  const routed = [...taken].map((one) => encoded(asRouted(one), 'utf8'))
  const subject = edits?.subject.map(({ name, value }) => `${name}:${value}`)[0]
  const lift = edits ? ` lift=yes${subject ? ` subject=${encoded(subject)}` : ''}` : ''
  return `action=accept remove="${encoded(names.join(':'))}" add="${encoded(onTop.join('\n'))}" taken="${routed.join(':')}"${lift}`
}

/** `$local_part@$domain`, as a router has it. */
function asRouted(address: string): string {
  return address.replace(/\\(.)|"/gs, '$1').replace(/[A-Z]/g, (letter) => letter.toLowerCase())
}
