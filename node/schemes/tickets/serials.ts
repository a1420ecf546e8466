import type { Seconds } from '../../../base/time.ts'
import { type Store, type Transaction, table } from '../../store/store.ts'

/** What a crash can waste. A serial that is never cancelled takes no room. */
const BLOCK = 2 ** 20

const bounds = table<number>('ticket-serials')

/**
 * Moves past the blocks that a restored store has forgotten, and resolves to the next serial. No issuer uses
 * up a block a second, so the block that is numbered by the time is beyond them all.
 */
export async function skipSerials(transaction: Transaction, now: Seconds): Promise<number> {
  await transaction.lock(bounds.name)
  const next = Math.max((await transaction.get(bounds, 'bound')) ?? 0, now * BLOCK)
  transaction.put(bounds, 'bound', next)
  return next
}

/** Serial numbers that no process has had before. Only the end of each block is written down. */
export class Serials {
  readonly #store: Store
  #next = 0
  #end = 0
  #reserving: Promise<void> | undefined

  constructor(store: Store) {
    this.#store = store
  }

  /** The first of this many in a row. What is left of a block below `firstValid` is dropped. */
  async take(count: number, firstValid = 0): Promise<number> {
    if (this.#next < firstValid) this.#next = this.#end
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
