import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { asText } from '../../message/addresses.ts'
import type { Draft } from '../../message/compose.ts'
import type { Message } from '../../message/message.ts'
import type { Honeypot } from './honeypot.ts'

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
