import type { Complaints } from '../complaints/complaints.ts'
import type { Config } from '../config/schema.ts'
import type { Context } from '../context.ts'
import type { Guests } from '../guests/guests.ts'
import type { History } from '../history/history.ts'
import type { Desk } from '../postage/desk.ts'
import type { Spool } from '../spool/spool.ts'
import type { Trust } from '../trust/trust.ts'
import type { Judge } from './judge.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { Post } from './post.ts'

/** What the mailroom works with. */
export interface Parts {
  readonly context: Context
  readonly config: Config
  readonly desk: Desk
  readonly judge: Judge
  readonly marks: Marks
  readonly trust: Trust
  readonly guests: Guests
  readonly history: History
  readonly complaints: Complaints
  readonly notices: Notices
  readonly spool: Spool
  /** Absent if the spool has no mail server to hand copies back to. Then nothing new goes into it. */
  readonly post: Post | undefined
}
