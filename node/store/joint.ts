import { Fault } from '../../base/fault.ts'
import { compareLocks } from './catalogue.ts'
import type { Store, Transaction, Writer } from './store.ts'

/** A transaction that other transactions join, one after another, and commit with. */
export type Joint = Writer & Transaction

const OUT_OF_ORDER = Symbol('a lock was wanted out of order')
/** Two are enough, unless other transactions keep changing which locks are needed. */
const MAX_ATTEMPTS = 8

/**
 * Makes one transaction, and so one synced write, of all that `work` begins on the joint. The parts know nothing of each
 * other's locks. If they ask in an order that could deadlock, `work` is run again with all of the locks taken first.
 * So `work` must have no effect outside the transaction, except through `afterCommit`.
 */
export async function jointly<T>(store: Store, work: (joint: Joint) => Promise<T>): Promise<T> {
  const wanted = new Set<string>()

  async function attempt(transaction: Transaction): Promise<T> {
    let last: string | undefined
    for (last of [...wanted].sort(compareLocks)) await transaction.lock(last)
    const failures: unknown[] = []
    const joint: Joint = {
      get: (table, key) => transaction.get(table, key),
      range: (table, range) => transaction.range(table, range),
      expiry: (table, key) => transaction.expiry(table, key),
      sweptUntil: () => transaction.sweptUntil(),
      put: (...record) => transaction.put(...record),
      delete: (table, key) => transaction.delete(table, key),
      afterCommit: (action) => transaction.afterCommit(action),
      async lock(name) {
        if (wanted.has(name)) return
        wanted.add(name)
        // It goes on without the lock, to learn which others it wants.
        if (last !== undefined && compareLocks(name, last) < 0) return void failures.push(OUT_OF_ORDER)
        last = name
        await transaction.lock(name)
      },
      async transact(lock, part) {
        try {
          await joint.lock(lock)
          return await part(joint)
        } catch (error) {
          // Its caller may go on, but what it has written cannot be taken back alone.
          failures.push(error)
          throw error
        }
      },
    }
    const result = await work(joint)
    if (failures.length > 0) throw failures[0]
    return result
  }

  for (let attempts = 0; attempts < MAX_ATTEMPTS; attempts++) {
    try {
      return await store.transact(undefined, attempt)
    } catch (error) {
      if (error !== OUT_OF_ORDER) throw error
    }
  }
  throw new Fault('busy', 'a transaction wanted new locks each time that it was run')
}
