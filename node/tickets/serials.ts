import { type Store, table } from '../store/store.ts'

/** What a crash can waste. A serial that is never cancelled takes no room. */
const BLOCK = 2 ** 20

const bounds = table<number>('ticket-serials')

/** Serial numbers that no process has had before. Only the end of each block is written down. */
export class Serials {
  readonly #store: Store
  #next = 0
  #end = 0
  #reserving: Promise<void> | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** The first of this many in a row. */
  async take(count: number): Promise<number> {
    while (this.#next + count > this.#end) {
      this.#reserving ??= this.#reserve().finally(() => {
        this.#reserving = undefined
      })
      await this.#reserving
    }
    this.#next += count
    return this.#next - count
  }

  async #reserve(): Promise<void> {
    this.#next = await this.#store.transact(bounds.name, async (transaction) => {
      const first = (await transaction.get(bounds, 'bound')) ?? 0
      transaction.put(bounds, 'bound', first + BLOCK)
      return first
    })
    this.#end = this.#next + BLOCK
  }
}
