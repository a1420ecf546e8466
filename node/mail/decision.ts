import { Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Body } from '../message/body.ts'
import type { Arrival, Mail } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { type Letter, MAX_RECIPIENTS } from '../postage/chain.ts'
import type { Submitter } from '../postage/senders.ts'

/** A message at a door, or why it could not be read, with its envelope recipients as they were given. */
export interface Passing {
  readonly arrival: Arrival
  readonly recipients: readonly string[]
  readonly message: Message | Refusal
  readonly body: Body
}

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
  /** For a door that learns that the message has gone to nobody after all. */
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

/** The message, unless it is over a limit. Then it is only ever marked or refused. */
export function mailIn({ arrival, message, body, recipients }: Passing): Mail | undefined {
  return message instanceof Refusal || recipients.length > MAX_RECIPIENTS
    ? undefined
    : { arrival, message, body }
}

export function letterOf({ message, recipients, arrival }: Passing): Letter {
  return { message, recipients, queueId: arrival.queueId }
}

/** Who gave us the message to send, if it is not from outside. */
export function submitterOf({ login, isTrusted }: Arrival): Submitter | undefined {
  if (login !== undefined) return { login }
  return isTrusted ? 'trusted' : undefined
}
