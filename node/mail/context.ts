import type { Pacer } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import type { Senders } from '../config/senders.ts'
import type { Context } from '../context.ts'
import type { Links } from '../http/links.ts'
import type { Site } from '../http/site.ts'
import type { Isps } from '../network/isps.ts'
import type { PostageChain } from '../postage/chain.ts'
import type { GuestPostage } from '../postage/postage.ts'
import type { UserRecords } from '../store/user-records.ts'
import type { FrozenAccounts } from './accounts/frozen.ts'
import type { MailboxNames } from './accounts/names.ts'
import type { Deliveries } from './deliveries.ts'
import type { History } from './history/history.ts'
import type { Choices } from './levels/choices.ts'
import type { CountAction } from './levels/metrics.ts'
import type { Marks } from './marks.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import type { MailConfig } from './settings.ts'
import type { Spool } from './spool/spool.ts'
import type { Aliases } from './trust/aliases.ts'
import type { Trust } from './trust/trust.ts'
import type { UserCard } from './user-card.ts'

/** The settings and records that mail is handled with. The steps of that handling are plain functions of this. */
export interface MailContext extends Context {
  readonly config: MailConfig
  readonly senders: Senders
  readonly isps: Isps
  readonly postage: PostageChain
  readonly guests: GuestPostage
  readonly limit: OutboundLimit | undefined
  readonly userCards: readonly UserCard[]
  /** The rules for the tables of bonds and of each scheme. */
  postageRecords(): Promise<readonly UserRecords[]>
  readonly frozen: FrozenAccounts
  readonly names: MailboxNames
  readonly history: History
  readonly deliveries: Deliveries
  readonly marks: Marks
  readonly trust: Trust
  readonly aliases: Aliases
  readonly choices: Choices
  readonly spool: Spool
  /** False if there is no mail server to reinject copies into. Then nothing new goes into the spool. */
  readonly isSpoolOn: boolean
  readonly site: Site
  readonly paymentLinks: Links
  readonly userLinks: Links
  readonly pacer: Pacer
  readonly countAction: CountAction
  /** Hears of each message of which the spool refused a copy. */
  onSpoolRefusal(refusal: Refusal): void
  /** Hears of each message that was answered without being checked or paid for. */
  onGiveUp(fault: Refusal): void
}
