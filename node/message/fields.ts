import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Body } from './body.ts'
import type { Message } from './message.ts'

/** How a message reached the mail server. */
export interface Arrival {
  /** The mail server's own name. */
  readonly host?: string
  /** The IP address of the SMTP client, and the name that it gave. */
  readonly client?: string
  readonly helo?: string
  readonly login?: string
  /** Whether the client is on one of our trusted networks. */
  readonly isTrusted?: boolean
  /** Empty for a bounce, and absent for a message that did not come over SMTP. */
  readonly returnPath?: string
  readonly queueId?: string
}

/** A whole message, for as long as its door has it. */
export interface Mail {
  readonly arrival: Arrival
  readonly message: Message
  readonly body: Body
}

/** A field that this node wrote, as it would be read back: with the space after its colon. */
export function spaced({ name, value }: Field): Field {
  return { name, value: ` ${value}` }
}

/** The bytes of a message with these fields, whose values are as they were read. */
export async function* bytesOf(fields: readonly Field[], body: Body): AsyncGenerator<Uint8Array> {
  const head = fields.map(({ name, value }) => `${name}:${value}\n`).join('')
  yield Buffer.from(`${head}\n`.replace(/\r?\n/g, '\r\n'), 'latin1')
  yield* body.chunks()
}

const LIST_FIELDS = ['List-Id', 'List-Post', 'List-Unsubscribe', 'X-Autoreply', 'X-Autorespond']
const ROBOT = /^(?:mailer-daemon|owner-.*|.*-(?:request|bounces)|(?:do-?not|no)[-_.]?reply)(?:\+.*)?@/i

/** Whether it is a bounce, list mail or an automatic reply, which must never be answered (RFC 3834 section 2). */
export function isAutomatic({ arrival, message }: Omit<Mail, 'body'>): boolean {
  const says = (name: string, form: RegExp): boolean => message.values(name).some((value) => form.test(value))
  return (
    arrival.returnPath === '' ||
    [arrival.returnPath, message.sender].some((address = '') => ROBOT.test(address)) ||
    LIST_FIELDS.some((name) => message.values(name).length > 0) ||
    says('Auto-Submitted', /^(?!\s*no\b)/i) ||
    says('Precedence', /\b(?:bulk|list|junk|auto_reply)\b/i) ||
    says('X-Auto-Response-Suppress', /\b(?:all|autoreply)\b/i) ||
    says('Content-Type', /^\s*multipart\/report/i)
  )
}

/** RFC 5322 section 3.3. */
export function mailDate(time: Seconds): string {
  return new Date(time * 1000).toUTCString().replace('GMT', '+0000')
}
