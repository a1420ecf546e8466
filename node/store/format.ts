import { Fault } from '../../base/fault.ts'
import { about } from './rows.ts'
import type { Store } from './store.ts'

/** Raised whenever an earlier version could misread the records, or do harm by writing. See `MIGRATIONS`. */
export const FORMAT_VERSION = 2

/** Marks a new store with this version's format, and refuses one from a later version. An older one is left as it is. */
export function checkFormat(store: Store, name: string): Promise<void> {
  return store.transact('format', async (transaction) => {
    const found = await transaction.get(about, 'format')
    if (found === undefined) transaction.put(about, 'format', FORMAT_VERSION)
    else if (found > FORMAT_VERSION) {
      const problem = `${name} has format ${found}, and this release reads ${FORMAT_VERSION}`
      throw new Fault('usage', `${problem}. Upgrade poebond.`)
    }
  })
}

/**
 * Shuts earlier versions out of a store, before anything is written that they would misread.
 * Resolves to the format that its records have, which is an older one until `endMigration`.
 */
export function beginMigration(store: Store): Promise<number> {
  return store.transact('format', async (transaction) => {
    const marked = (await transaction.get(about, 'format')) ?? FORMAT_VERSION
    const from = (await transaction.get(about, 'migrating-from')) ?? marked
    if (marked < FORMAT_VERSION) {
      transaction.put(about, 'format', FORMAT_VERSION)
      transaction.put(about, 'migrating-from', from)
    }
    return from
  })
}

export function endMigration(store: Store): Promise<void> {
  return store.transact('format', async (transaction) => transaction.delete(about, 'migrating-from'))
}
