import { DAY, type Seconds } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { ordinal, type Transaction, table } from '../../store/store.ts'

/** The tolls that an origin is to be spared: by its key, then by when each lapses. */
const credits = table<0>('toll-credit')

/** For how long a toll can be earned back, and then for how long the credit lasts. */
export const CREDIT_LIFE = 365 * DAY

export function addCredit(transaction: Transaction, origin: Key, pledge: Hash, now: Seconds): void {
  transaction.put(credits, `${origin}/${ordinal(now + CREDIT_LIFE)}/${pledge}`, 0, now + CREDIT_LIFE)
}

/** Uses up the origin's oldest credit. Resolves to whether it had one. */
export async function spendCredit(transaction: Transaction, origin: Key, now: Seconds): Promise<boolean> {
  await transaction.lock(`toll-credit/${origin}`)
  const prefix = `${origin}/`
  const [oldest] = await transaction.range(credits, { prefix, after: prefix + ordinal(now + 1), limit: 1 })
  if (oldest) transaction.delete(credits, oldest[0])
  return oldest !== undefined
}
