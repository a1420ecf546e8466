import { Fault } from '../../base/fault.ts'
import { about } from './rows.ts'
import type { Store } from './store.ts'

/** Raised, with a migration, whenever a release could not read an earlier one's records as they are. */
export const FORMAT_VERSION = 1

/** Marks a new store with this release's format, and refuses one that has another. */
export function checkFormat(store: Store, name: string): Promise<void> {
  return store.transact('format', async (transaction) => {
    const found = await transaction.get(about, 'format')
    if (found === undefined) transaction.put(about, 'format', FORMAT_VERSION)
    else if (found !== FORMAT_VERSION) {
      throw new Fault(
        'usage',
        `${name} has format ${found}, and this release reads ${FORMAT_VERSION}. Upgrade poebond.`,
      )
    }
  })
}
