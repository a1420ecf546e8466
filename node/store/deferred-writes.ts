import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import type { Seconds } from '../../base/time.ts'
import type { Store, Table, Transaction } from './store.ts'

/** How long a record waits for others, to share a write to disk. */
const GATHER_MS = 100
/** Batches are kept small, because other mail waits while one is encoded. */
const MAX_GATHERED = 128

/** Records that mail need not wait for. A crash can lose those that have not been flushed, and a power cut those that were not synced. */
export class DeferredWrites {
  readonly #store: Store
  readonly #log: Log
  readonly #unwritten: ((transaction: Transaction) => void)[] = []
  #written = Promise.resolve()
  #timer: NodeJS.Timeout | undefined

  constructor(store: Store, log: Log) {
    this.#store = store
    this.#log = log
  }

  /** The key must be new, since no lock keeps two hosts apart. */
  put<T>(table: Table<T>, key: string, value: T, expires: Seconds): void {
    if (this.#unwritten.length === MAX_GATHERED) void this.flush()
    if (this.#unwritten.push((transaction) => transaction.put(table, key, value, expires)) === 1)
      this.#timer = setTimeout(() => this.flush(), GATHER_MS)
  }

  /** Resolves when all that has been put is written, or lost. It never throws. */
  flush(how?: 'synced'): Promise<void> {
    clearTimeout(this.#timer)
    const batch = this.#unwritten.splice(0)
    if (batch.length === 0) return this.#written
    const writing = this.#store
      .transact(
        undefined,
        async (transaction) => {
          for (const put of batch) put(transaction)
        },
        how ? undefined : 'unsynced',
      )
      .catch((error) =>
        this.#log.warn({ records: batch.length, error: messageOf(error) }, 'history not kept'),
      )
    this.#written = Promise.all([this.#written, writing]).then(() => {})
    return this.#written
  }
}
