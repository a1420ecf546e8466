import type { Log } from '../../base/log.ts'
import type { Subnet } from '../config/values.ts'
import type { MailFilter } from '../mail/filter.ts'

/** What the milter and the gateway each need. */
export interface ListenerOptions {
  readonly filter: MailFilter
  /** The clients that count as our own without a login. */
  readonly trustedNetworks: readonly Subnet[]
  /** Where a large body is kept while it passes. */
  readonly folder: string
  readonly log: Log
}
