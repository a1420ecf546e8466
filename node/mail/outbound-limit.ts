import type { Field } from '../../bonds/digest.ts'
import type { Config } from '../config/schema.ts'
import type { Context } from '../context.ts'
import type { PostageChain } from '../postage/chain.ts'
import type { Guests } from '../schemes/bonds/guests.ts'
import type { Assessor } from './assess.ts'
import type { Complaints } from './complaints/complaints.ts'
import type { Honeypot } from './complaints/honeypot.ts'
import type { Passing } from './decision.ts'
import type { History } from './history/history.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { Spool } from './spool/spool.ts'
import type { Spooler } from './spool/spooler.ts'
import type { Trust } from './trust/trust.ts'

/** `undo` gives back what an admitted message was charged, if it then does not leave. It never throws. */
export type Admission =
  | { readonly action: 'admit'; readonly undo?: () => Promise<void> }
  | { readonly action: 'defer' | 'reject'; readonly why: string }

/** A limit on what our own users send. */
export interface OutboundLimit {
  /** Charges for a submission, or says what its sender must do. Never throws. */
  admit(passing: Passing): Promise<Admission>
  /** Hears of the postage that a copy leaves with. Never throws. */
  attached(passing: Passing, fields: readonly Field[]): Promise<void>
  /** Hears of each complaint, perhaps more than once. `name` is the message's in the history. */
  complained(message: { sender: string; name: string }, honeypot: Honeypot | null | undefined): Promise<void>
}

/** What the mailroom works with. */
export interface Parts {
  readonly context: Context
  readonly config: Config
  readonly desk: PostageChain
  readonly judge: Assessor
  readonly marks: Marks
  readonly trust: Trust
  readonly guests: Guests
  readonly history: History
  readonly complaints: Complaints
  readonly notices: Notices
  readonly spool: Spool
  /** Absent if the spool has no mail server to hand copies back to. Then nothing new goes into it. */
  readonly post: Spooler | undefined
  readonly gate?: OutboundLimit
}
