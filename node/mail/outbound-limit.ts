import type { Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Message } from '../message/message.ts'
import type { Honeypot } from './complaints/honeypot.ts'

/** `undo` gives back what an admitted message was charged, if it then does not leave. It never throws. */
export type Admission =
  | { readonly action: 'admit'; readonly undo?: () => Promise<void> }
  | { readonly action: 'defer' | 'reject'; readonly why: string }

/** A limit on what our own users send. */
export interface OutboundLimit {
  /** Whether a submission that cannot be charged for must wait. */
  readonly isEnforced: boolean
  /** Charges for a submission, or says what its sender must do. Never throws. */
  admit(message: Message): Promise<Admission>
  /** Hears of the postage that a copy leaves with. Never throws. */
  attached(message: Message, fields: readonly Field[]): Promise<void>
  /** The accounts that have been refused since then, or in log mode would have been, and how often they ever were. */
  refusedSince(from: Seconds): Promise<{ name: string; count: number; last: Seconds }[]>
  /** Hears of each complaint, perhaps more than once. `name` is the message's in the history. */
  complained(message: { sender: string; name: string }, honeypot: Honeypot | null | undefined): Promise<void>
}
