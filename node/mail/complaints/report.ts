import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { asText } from '../../message/addresses.ts'
import type { Draft } from '../../message/compose.ts'
import type { Message } from '../../message/message.ts'
import { type Mime, Parsers } from '../../message/parsers.ts'
import { readMessage } from '../../message/reader.ts'
import type { Honeypot } from './honeypot.ts'

/** What matters in a report comes first, and the rest is the body of the message that it is about. */
export const REPORT_BYTES = 1024 * 1024

const ORIGINAL_TYPE = /^(?:message\/(?:rfc822|global)|(?:text\/rfc822|message\/global)-headers?)$/

/** A feedback report (RFC 5965), with the fields that Goodman and Rounthwaite propose. */
export interface FeedbackReport {
  /** Such as `abuse`, `fraud`, `opt-out` or `auth-failure`. */
  readonly type: string
  /** The Message-ID and From of the message that it is about. */
  readonly messageId: string | null
  readonly sender: string | null
  /** Whether the reporting side now keeps that sender's mail from the complainer. */
  readonly blocking: boolean
  readonly honeypot: Honeypot | null
}

/** Reads a report from the start of a message. A bounce, like any other mail, is none. */
export async function readReport(
  source: Uint8Array | AsyncIterable<Uint8Array>,
  parsers = new Parsers(),
): Promise<FeedbackReport | undefined> {
  let start = ''
  for await (const chunk of source instanceof Uint8Array ? [source] : source)
    start += Buffer.from(chunk.subarray(0, REPORT_BYTES - start.length)).toString('latin1')
  const email = await parsers.run('mime', undefined, () => [Buffer.from(start, 'latin1')])
  if (email instanceof Refusal || /delivery-status|disposition-notification/i.test(email.contentType))
    return undefined
  const feedback = await partOf(email, /^message\/feedback-report$/)
  const original = await partOf(email, ORIGINAL_TYPE)

  const declared = feedback?.values('Feedback-Type')[0]?.match(/[\w-]+/)?.[0]
  const type =
    declared?.toLowerCase() ??
    // Hotmail and Apple Mail have forms of their own.
    (original?.hasField('X-HmXmrOriginalRecipient') && !isBounce(email) ? 'abuse' : undefined) ??
    (email.appleUnsubscribe.toLowerCase() === 'true' ? 'opt-out' : undefined)
  if (type === undefined) return undefined

  // The paper puts its fields in the text for people, and RFC 5965 has a part for them.
  const field = (name: string): string =>
    (feedback?.values(name)[0] ?? new RegExp(`^${name}:(.*)`, 'im').exec(email.text ?? '')?.[1] ?? '')
      .trim()
      .toLowerCase()
  return {
    type,
    messageId: original?.hasField('Message-ID') ? original.identity() : null,
    sender: original?.sender ?? null,
    blocking: field('Automated-Sender-Recipient-Blocking') === 'true',
    honeypot: honeypotIn(field),
  }
}

function isBounce({ attachments, from }: Mime): boolean {
  return (
    attachments.some(({ mimeType }) => /delivery-status/.test(mimeType)) ||
    /^mailer-daemon@/i.test(from?.address ?? '')
  )
}

/** The first part of such a type, read as header fields. */
async function partOf({ attachments }: Mime, type: RegExp): Promise<Message | undefined> {
  const part = attachments.find(({ mimeType }) => type.test(mimeType))
  if (!part) return undefined
  const text = Buffer.from(part.content).toString('latin1')
  const message = await readMessage([Buffer.from(text.trimStart(), 'latin1')])
  return message.tooLarge ? undefined : message
}

function honeypotIn(field: (name: string) => string): Honeypot | null {
  if (field('Honeypot-Recipient') !== 'true') return null
  if (field('Honeypot-Unused') === 'true') return { kind: 'unused' }
  const days = field('Honeypot-Retired')
  return /^\d{1,6}$/.test(days) ? { kind: 'retired', days: Number(days) } : { kind: 'unstated' }
}

interface ReportedMessage {
  readonly message: Message
  readonly sender: string
  readonly recipient: string
  readonly honeypot: Honeypot | undefined
}

/** Enough for the sender's ISP to find the message. Any other field, like the body, may name the recipient. */
const SHOWN = ['From', 'Date', 'Message-ID']

/** A report to the abuse desk of the sender's domain, which names nobody on our side (RFC 6590). */
export function draftReport(ourDomain: string, reported: ReportedMessage, date: Seconds): Draft {
  const { message, sender, recipient, honeypot } = reported
  const feedback = [
    'Feedback-Type: abuse',
    'User-Agent: poebond/1',
    'Version: 1',
    `Reported-Domain: ${domainOf(sender)}`,
    'Automated-Sender-Recipient-Blocking: TRUE',
    honeypot && 'Honeypot-Recipient: TRUE',
    honeypot?.kind === 'unused' && 'Honeypot-Unused: TRUE',
    honeypot?.kind === 'retired' && `Honeypot-Retired: ${honeypot.days}`,
  ]
  const fields = SHOWN.filter((name) => message.hasField(name))
    .map((name) => asText(`${name}: ${message.values(name)[0]?.trim()}`))
    .filter((field) => !field.toLowerCase().includes(recipient))
  const explanation = [
    `A recipient at ${ourDomain} has reported a message from your domain as spam.`,
    'Further mail from its sender to that recipient goes to junk.',
  ]
  const lines = (all: readonly unknown[]): string => `${all.filter(Boolean).join('\r\n')}\r\n`
  return {
    from: `abuse@${ourDomain}`,
    to: `abuse@${domainOf(sender)}`,
    subject: 'Automated abuse report (RFC 5965)',
    date,
    type: 'multipart/report; report-type=feedback-report',
    content: [
      ['text/plain', lines(explanation)],
      ['message/feedback-report', lines(feedback)],
      ['text/rfc822-headers', lines(fields)],
    ],
  }
}
