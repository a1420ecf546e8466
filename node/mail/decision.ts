import type { Field } from '../../bonds/digest.ts'
import type { Submitter } from '../config/senders.ts'
import type { Arrival } from '../message/message.ts'

export type Decision =
  | Accepted
  /** A copy from our own spool, which has had everything done to it. */
  | { readonly action: 'leave' }
  | SmtpRefused

/** Forged results are removed and the fields go on top. The spool has a copy for each recipient that is taken. */
export interface Accepted {
  readonly action: 'accept'
  readonly fields: readonly Field[]
  readonly taken: ReadonlySet<string>
  /** For a listener that learns that the message has gone to nobody after all. */
  readonly undo?: () => Promise<void>
}

export interface SmtpRefused {
  readonly action: 'refuse'
  /** Such as `451 4.7.1`. */
  readonly code: string
  /** One line of ASCII. */
  readonly text: string
}

export function refuseWith(how: 'defer' | 'reject', text: string): SmtpRefused {
  return {
    action: 'refuse',
    code: how === 'defer' ? '451 4.7.1' : '550 5.7.1',
    text: text.replace(/[^ -~]/g, '?'),
  }
}

/** Who gave us the message to send, if it is not from outside. */
export function submitterOf({ login, isTrusted }: Arrival): Submitter | undefined {
  if (login !== undefined) return { login }
  return isTrusted ? 'trusted' : undefined
}
