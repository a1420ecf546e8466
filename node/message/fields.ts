import { decodeWords } from 'postal-mime'
import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import { unfolded } from './addresses.ts'
import type { Message } from './message.ts'

/** A field that this node wrote, as it would be read back: with the space after its colon. */
export function spaced({ name, value }: Field): Field {
  return { name, value: ` ${value}` }
}

const AUTO_REPLY_FIELDS = ['X-Autoreply', 'X-Autorespond']
const ROBOT = /^(?:mailer-daemon|owner-.*|.*-(?:request|bounces))(?:\+.*)?@/i
const NO_REPLY_NAMES = ['do not reply', 'no reply', 'nicht antworten', 'ne pas repondre', 'no responder']
const NO_REPLY = new RegExp(
  `(?:^|[-_.])(?:${NO_REPLY_NAMES.join('|').replaceAll(' ', '[-_.]?')})[-_.+@]`,
  'i',
)

/** Whether it is a bounce, list mail or an automatic reply, which must never be answered (RFC 3834 section 2). */
export function isAutomatic(message: Message): boolean {
  const { returnPath } = message.envelope
  return (
    returnPath === '' ||
    [returnPath, message.sender].some(
      (address = '') => ROBOT.test(address) || NO_REPLY.test(address.slice(0, address.lastIndexOf('@') + 1)),
    ) ||
    ['List-Id', 'List-Post', 'List-Unsubscribe', ...AUTO_REPLY_FIELDS].some((name) =>
      message.hasField(name),
    ) ||
    message.hasField('Auto-Submitted', /^(?!\s*no\b)/i) ||
    message.hasField('Precedence', /\b(?:bulk|list|junk|auto_reply)\b/i) ||
    message.hasField('X-Auto-Response-Suppress', /\b(?:all|autoreply)\b/i) ||
    message.hasField('Content-Type', /^\s*multipart\/report/i)
  )
}

/** Whether a program wrote it in answer to other mail, as a vacation reply is (RFC 3834 section 5). */
export function isAutoReply(message: Message): boolean {
  return (
    message.hasField('Auto-Submitted', /^\s*auto-(?:replied|notified)\b/i) ||
    message.hasField('Precedence', /\bauto_reply\b/i) ||
    AUTO_REPLY_FIELDS.some((name) => message.hasField(name))
  )
}

/** Whether a mailbox, an alias or a list is passing on mail that was delivered to it. */
export function isRedirected(message: Message): boolean {
  return message.hasField('Delivered-To') || message.hasField('X-Sieve-Redirected-From')
}

/** A stranger chooses its length, so only its start is decoded. */
export function subjectOf(message: Message): string | undefined {
  const [value] = message.values('Subject')
  return value && decodeWords(unfolded(value.slice(0, 8192))).trim()
}

/** RFC 5322 section 3.3. */
export function mailDate(time: Seconds): string {
  return new Date(time * 1000).toUTCString().replace('GMT', '+0000')
}
