import type { Refusal } from '../../base/refusal.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Submitter } from '../config/senders.ts'
import type { Arrival } from '../message/message.ts'
import type { PostageKind, Verdict } from '../postage/postage.ts'
import type { Joint } from '../store/joint.ts'
import type { Edits, Unfiltered } from './levels/lift.ts'
import type { MarkKind } from './marks.ts'
import type { CopyRequest, Spooled } from './spool/copy.ts'

/** What the mail server is told about a whole message. */
export type Answer = (Accepted | SmtpRefused) & {
  /** What went wrong, if a fault in the node's own code kept it from doing anything for the message. */
  readonly failure?: string
}

export function failureIn(outcomes: readonly (Verdict | PostageKind | Refusal)[]): string | undefined {
  const details = outcomes.map((one) =>
    typeof one === 'object' && 'reason' in one && one.reason === 'internal' ? one.detail : undefined,
  )
  return details.includes(undefined) ? undefined : details[0]
}

/** The mail server removes marks of some kinds, and puts the fields on top. Each recipient who is `taken` has a copy in the spool instead. */
export interface Accepted {
  readonly action: 'accept'
  readonly removes: readonly MarkKind[]
  readonly fields: readonly Field[]
  readonly taken: ReadonlySet<string>
  /** It is lifted, and this is how it was before the filters. `edits` are what that takes. */
  readonly lift?: Unfiltered
  readonly edits?: Edits
  /** The recipients for whom it has been counted as a delivery. */
  readonly counted?: readonly string[]
  /** For a listener that learns that the message has gone to nobody after all. */
  readonly undo?: () => Promise<void>
}

/** Whatever else is done, marks that came with the message go (RFC 8601 section 5). */
export function accept(
  fields: readonly Field[],
  taken: Iterable<string> = [],
  more: readonly MarkKind[] = [],
): Accepted {
  return { action: 'accept', removes: ['ours', ...more], fields, taken: new Set(taken) }
}

export const UNCHANGED: Accepted = { ...accept([]), removes: [] }

/** Spools copies of the message in hand. */
export type TakeCopies = (requests: readonly CopyRequest[], joint?: Joint) => Promise<Spooled>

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
