import type { Seconds } from '../../base/time.ts'
import { type Store, table } from './store.ts'

const turns = table<Seconds>('turn')

/**
 * Does a chore unless another host is at it. A turn that a crash has cut short is over after `longest`,
 * so the chore must do no harm if it is ever done twice.
 */
export async function inTurn(
  store: Store,
  chore: string,
  { now, longest }: { now: Seconds; longest: Seconds },
  work: () => Promise<void>,
): Promise<void> {
  const until = now + longest
  const isOurs = await store.transact(`turn/${chore}`, async (transaction) => {
    const taken = (await transaction.get(turns, chore)) ?? 0
    // A turn that ends too far ahead was taken by a clock that had leapt.
    if (now < taken && taken < until + longest) return false
    transaction.put(turns, chore, until, until)
    return true
  })
  if (!isOurs) return
  try {
    await work()
  } finally {
    await store.transact(`turn/${chore}`, async (transaction) => {
      if ((await transaction.get(turns, chore)) === until) transaction.delete(turns, chore)
    })
  }
}
