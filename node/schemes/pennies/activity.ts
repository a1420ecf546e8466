import { DAY, type Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { hashed, type Reader, type Transaction, table } from '../../store/store.ts'
import { ERASED, userRecords } from '../../store/user-records.ts'
import type { PennyContext } from './context.ts'

// The latest changes to each account, for its user to read. They name no correspondent, and no balance depends on them.

export interface Change {
  readonly at: Seconds
  readonly kind: 'paid' | 'received' | 'refunded' | 'buy' | 'sell'
  readonly amount: number
}

const MAX_CHANGES = 10
export const ACTIVITY_KEPT = 90 * DAY

const activity = table<Change[]>('penny-activity')

/** The newest first. */
export async function activityOf(reader: Reader, user: string): Promise<Change[]> {
  return (await reader.get(activity, hashed(mailboxOf(user)))) ?? []
}

export async function noteChange(
  { clock }: PennyContext,
  transaction: Transaction,
  user: string,
  kind: Change['kind'],
  amount = 1,
): Promise<void> {
  if (user === ERASED) return
  const changes = [{ at: clock(), kind, amount }, ...(await activityOf(transaction, user))]
  // In whole days, so that the store seldom has to move the record in its index of expiries.
  const expires = Math.ceil(clock() / DAY) * DAY + ACTIVITY_KEPT
  transaction.put(activity, hashed(mailboxOf(user)), changes.slice(0, MAX_CHANGES), expires)
}

export const activityRecords = userRecords({
  table: activity,
  what: 'lists of changes to their e-pennies',
  keyOf: hashed,
  lock: () => 'pennies',
})
