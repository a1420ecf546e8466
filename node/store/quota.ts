import type { Seconds } from '../../base/time.ts'
import { hashed, type Store, table } from './store.ts'

const quotas = table<{ used: number; ends: Seconds }>('quota')

export interface Quota {
  /** What is counted. Several texts are kept apart. */
  readonly of: readonly string[]
  readonly most: number
  readonly per: Seconds
}

/** Uses one of each quota, if all have room. Unlike a `RateLimit`, it outlasts a restart and spans hosts. */
export function useQuotas(store: Store, now: Seconds, wanted: readonly Quota[]): Promise<boolean> {
  return store.transact('quota', async (transaction) => {
    const counts = []
    for (const { of, most, per } of wanted) {
      const key = hashed(...of)
      const found = await transaction.get(quotas, key)
      const { used, ends } = found && now < found.ends ? found : { used: 0, ends: now + per }
      if (used >= most) return false
      counts.push({ key, used: used + 1, ends })
    }
    for (const { key, ...count } of counts) transaction.put(quotas, key, count, count.ends)
    return true
  })
}

/** Whether `useQuotas` would allow one more. */
export async function hasRoom(store: Store, now: Seconds, { of, most }: Quota): Promise<boolean> {
  const found = await store.get(quotas, hashed(...of))
  return (found && now < found.ends ? found.used : 0) < most
}
