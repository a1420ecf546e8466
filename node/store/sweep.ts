import { DAY, type Seconds } from '../../base/time.ts'
import { type Store, table } from './store.ts'

const sweeps = table<Seconds>('sweep')

/**
 * Deletes expired records, but moves on by at most a day for each call. A clock that leaps years ahead
 * would otherwise empty every wallet before anyone had noticed.
 */
export async function sweepStepwise(store: Store, now: Seconds): Promise<number> {
  const until = await store.transact('sweep', async (transaction) => {
    const last = (await transaction.get(sweeps, 'last')) ?? now
    const next = Math.min(now, last + DAY)
    transaction.put(sweeps, 'last', next)
    return next
  })
  return store.sweep(until)
}
