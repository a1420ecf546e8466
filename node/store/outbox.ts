import type { Seconds } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Addressed } from '../../bonds/parcel.ts'
import { type Store, type Table, type Transaction, table } from './store.ts'

/** Parcels of one kind that the ISPs they are for have not yet acknowledged. */
export class Outbox<Contents> {
  readonly #store: Store
  readonly #parcels: Table<Addressed & Contents>
  readonly #idOf: (contents: Contents) => string

  constructor(
    store: Store,
    name: 'release' | 'revocation' | 'clash' | 'waiver' | 'penny',
    idOf: (contents: Contents) => string,
  ) {
    this.#store = store
    this.#parcels = table(`outbox-${name}`)
    this.#idOf = idOf
  }

  /** A parcel that has not gone by the time that it stops mattering is dropped. */
  post(transaction: Transaction, parcel: Addressed & Contents, expires: Seconds): void {
    transaction.put(this.#parcels, this.#keyOf(parcel), parcel, expires)
  }

  /** One parcel for each origin that has any waiting. */
  async firstForEachOrigin(): Promise<Addressed[]> {
    const firsts: Addressed[] = []
    for (let after = ''; ; ) {
      const [entry] = await this.#store.range(this.#parcels, { after, limit: 1 })
      if (!entry) return firsts
      firsts.push(entry[1])
      after = `${entry[1].origin}/~`
    }
  }

  async waitingFor(origin: Key, limit: number): Promise<(Addressed & Contents)[]> {
    return (await this.#store.range(this.#parcels, { prefix: `${origin}/`, limit })).map(
      ([, parcel]) => parcel,
    )
  }

  acknowledge(delivered: readonly (Addressed & Contents)[]): Promise<void> {
    return this.#store.transact(this.#parcels.name, async (transaction) => {
      for (const parcel of delivered) transaction.delete(this.#parcels, this.#keyOf(parcel))
    })
  }

  #keyOf(parcel: Addressed & Contents): string {
    return `${parcel.origin}/${this.#idOf(parcel)}`
  }
}
