import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Message } from './message.ts'

/** A field that this node wrote, as it would be read back: with the space after its colon. */
export function spaced({ name, value }: Field): Field {
  return { name, value: ` ${value}` }
}

const LIST_FIELDS = ['List-Id', 'List-Post', 'List-Unsubscribe', 'X-Autoreply', 'X-Autorespond']
const ROBOT = /^(?:mailer-daemon|owner-.*|.*-(?:request|bounces)|(?:do-?not|no)[-_.]?reply)(?:\+.*)?@/i

/** Whether it is a bounce, list mail or an automatic reply, which must never be answered (RFC 3834 section 2). */
export function isAutomatic(message: Message): boolean {
  const { returnPath } = message.envelope
  const says = (name: string, form: RegExp): boolean => message.values(name).some((value) => form.test(value))
  return (
    returnPath === '' ||
    [returnPath, message.sender].some((address = '') => ROBOT.test(address)) ||
    LIST_FIELDS.some((name) => message.values(name).length > 0) ||
    says('Auto-Submitted', /^(?!\s*no\b)/i) ||
    says('Precedence', /\b(?:bulk|list|junk|auto_reply)\b/i) ||
    says('X-Auto-Response-Suppress', /\b(?:all|autoreply)\b/i) ||
    says('Content-Type', /^\s*multipart\/report/i)
  )
}

/** Whether a program wrote it in answer to other mail, as a vacation reply is (RFC 3834 section 5). */
export function isAutoReply(message: Message): boolean {
  return (
    message.values('Auto-Submitted').some((value) => /^\s*auto-(?:replied|notified)\b/i.test(value)) ||
    message.values('Precedence').some((value) => /\bauto_reply\b/i.test(value)) ||
    ['X-Autoreply', 'X-Autorespond'].some((name) => message.values(name).length > 0)
  )
}

/** Whether a mailbox, an alias or a list is passing on mail that was delivered to it. */
export function isRedirected(message: Message): boolean {
  return ['Delivered-To', 'X-Sieve-Redirected-From'].some((name) => message.values(name).length > 0)
}

/** RFC 5322 section 3.3. */
export function mailDate(time: Seconds): string {
  return new Date(time * 1000).toUTCString().replace('GMT', '+0000')
}
