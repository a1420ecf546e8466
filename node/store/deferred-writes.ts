import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { random } from '../../base/random.ts'
import type { Seconds } from '../../base/time.ts'
import type { Store, Table, Transaction } from './store.ts'

/** How long a record waits for others, to share a write to disk. */
const GATHER_MS = 100
/** Other mail waits while a batch is encoded. */
const MAX_GATHERED = 128

/** Records that mail need not wait for. A crash can lose those that have not been flushed. */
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
    const count = this.#unwritten.push((transaction) => transaction.put(table, key, value, expires))
    if (count === 1) this.#timer = setTimeout(() => this.flush(), GATHER_MS)
    else if (count === MAX_GATHERED) void this.flush()
  }

  /** Resolves when all that has been put is on disk, or lost. It never throws. */
  flush(): Promise<void> {
    clearTimeout(this.#timer)
    const batch = this.#unwritten.splice(0)
    if (batch.length === 0) return this.#written
    const writing = this.#store
      .transact(`deferred/${Buffer.from(random(8)).toString('hex')}`, async (transaction) => {
        for (const put of batch) put(transaction)
      })
      .catch((error) =>
        this.#log.warn({ records: batch.length, error: messageOf(error) }, 'history not kept'),
      )
    this.#written = Promise.all([this.#written, writing]).then(() => {})
    return this.#written
  }
}
