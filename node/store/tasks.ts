import { DAY, type Seconds } from '../../base/time.ts'
import { type Store, table } from './store.ts'

const turns = table<Seconds>('turn')

/**
 * Runs a task unless another host is running it. If a host crashes, its turn expires after `longest`,
 * so the task must do no harm if it ever runs twice.
 */
export async function inTurn(
  store: Store,
  task: string,
  { now, longest }: { now: Seconds; longest: Seconds },
  work: () => Promise<void>,
): Promise<void> {
  const until = now + longest
  const isOurs = await store.transact(`turn/${task}`, async (transaction) => {
    const taken = (await transaction.get(turns, task)) ?? 0
    // A turn that ends too far ahead was taken by a clock that had leapt.
    if (now < taken && taken < until + longest) return false
    transaction.put(turns, task, until, until)
    return true
  })
  if (!isOurs) return
  try {
    await work()
  } finally {
    await store.transact(`turn/${task}`, async (transaction) => {
      if ((await transaction.get(turns, task)) === until) transaction.delete(turns, task)
    })
  }
}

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
