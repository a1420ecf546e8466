import type { Key } from '../../bonds/keys.ts'
import type { Parcel } from '../../bonds/parcel.ts'
import type { Seconds } from '../../bonds/time.ts'
import { type Store, type Transaction, table } from '../store/store.ts'

const parcels = table<Parcel>('outbox')

const keyOf = ({ origin, release }: Parcel): string => `${origin}/${release.pledge}`

/** Releases that their origins have not yet acknowledged. */
export class Outbox {
  readonly #store: Store

  constructor(store: Store) {
    this.#store = store
  }

  /** Once its window is over, silence has freed the bond and the release is dropped. */
  post(transaction: Transaction, parcel: Parcel, windowEnds: Seconds): void {
    transaction.put(parcels, keyOf(parcel), parcel, windowEnds)
  }

  /** One parcel for each origin that has any waiting. */
  async firstForEachOrigin(): Promise<Parcel[]> {
    const firsts: Parcel[] = []
    for (let after = ''; ; ) {
      const [entry] = await this.#store.range(parcels, { after, limit: 1 })
      if (!entry) return firsts
      firsts.push(entry[1])
      after = `${entry[1].origin}/~`
    }
  }

  async waitingFor(origin: Key, limit: number): Promise<Parcel[]> {
    return (await this.#store.range(parcels, { prefix: `${origin}/`, limit })).map(([, parcel]) => parcel)
  }

  acknowledge(delivered: readonly Parcel[]): Promise<void> {
    return this.#store.transact('outbox', async (transaction) => {
      for (const parcel of delivered) transaction.delete(parcels, keyOf(parcel))
    })
  }
}
