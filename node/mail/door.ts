import type { Subnet } from '../config/values.ts'
import type { Mailroom } from '../mailroom/mailroom.ts'

/** What the milter and the gateway each need. */
export interface Door {
  readonly mailroom: Pick<Mailroom, 'handle' | 'marks'>
  /** The clients that count as our own without a login. */
  readonly trustedNetworks: readonly Subnet[]
  /** Where a large body is kept while it passes. */
  readonly folder: string
}
