import type { Seconds } from '../../base/time.ts'
import { hashed, type Reader, type Transaction, table, type Writer } from './store.ts'

interface Count {
  readonly used: number
  readonly ends: Seconds
}

const quotas = table<Count>('quota')

export interface Quota {
  /** The name of what is counted, in parts, such as a purpose and an address. */
  readonly of: readonly string[]
  readonly most: number
  readonly per: Seconds
}

type Counted = Omit<Quota, 'most'>

/** Uses one of each quota, if all have room. Unlike a `RateLimit`, it outlasts a restart and spans hosts. */
export function useQuotas(writer: Writer, now: Seconds, wanted: readonly Quota[]): Promise<boolean> {
  return writer.transact('quota', async (transaction) => {
    for (const quota of wanted) if (!(await hasRoom(transaction, now, quota))) return false
    for (const quota of wanted) await countOne(transaction, now, quota)
    return true
  })
}

/** Whether `useQuotas` would allow one more. */
export async function hasRoom(reader: Reader, now: Seconds, quota: Quota): Promise<boolean> {
  return (await countOf(reader, now, quota)).used < quota.most
}

export async function countOf(reader: Reader, now: Seconds, { of, per }: Counted): Promise<Count> {
  const found = await reader.get(quotas, hashed(...of))
  return found && now < found.ends ? found : { used: 0, ends: now + per }
}

export async function countOne(transaction: Transaction, now: Seconds, counted: Counted): Promise<void> {
  const { used, ends } = await countOf(transaction, now, counted)
  transaction.put(quotas, hashed(...counted.of), { used: used + 1, ends }, ends)
}

/**
 * Whether a party may have `wanted` more of something that all share. The last quarter is reserved for parties that have
 * nothing yet. Any other party is refused once it has more than is free outside that reserve. So a single party can
 * take at most three eighths, and many parties still leave room for a new one.
 */
export function isWithinFairLimit(
  wanted: number,
  used: { own: number; all: number },
  limit: number,
): boolean {
  const free = limit - used.all - (used.own > 0 ? Math.floor(limit / 4) : 0)
  return wanted <= free && used.own <= free
}
