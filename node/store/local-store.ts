import { Batcher } from '../../base/batcher.ts'
import { Fault } from '../../base/fault.ts'
import type { Seconds } from '../../base/time.ts'
import { type Changes, type Engine, overlay, type Row, type Rows } from './engine.ts'
import { Locks } from './locks.ts'
import { deleteExpired, findExpired, isRecord, RowEditor, RowReader, withIndex } from './rows.ts'
import type { Store, Transaction } from './store.ts'

const NONE: Changes = new Map()
const SWEEP_PAGE = 500

/**
 * Writes one batch while the next one fills, so that many transactions share a sync. A transaction may
 * read changes that are still on their way to disk, and so a busy lock is not held through a sync.
 */
class GroupCommit {
  /** The engine's rows with every staged change applied. */
  readonly rows: Rows
  /** Counts failed writes. A value that was read from `rows` before a failure may never have been stored. */
  failures = 0
  readonly #batcher: Batcher<{ changes: Changes; isSynced: boolean }, void>

  constructor(engine: Engine) {
    this.#batcher = new Batcher(
      () => ({ changes: new Map(), isSynced: false as boolean }),
      async ({ changes, isSynced }) => {
        try {
          await engine.write(changes, isSynced)
        } catch (error) {
          this.failures++
          // Its changes must not be read again. The next batch may depend on them, so it fails too.
          changes.clear()
          this.#batcher.rejectNext(error)
          throw error
        }
      },
    )
    this.rows = overlay<never>(engine, () => {
      const { running, filling } = this.#batcher
      return [running?.batch.changes ?? NONE, filling?.batch.changes ?? NONE]
    })
  }

  /** Shows the changes in `rows` at once. Resolves when they and all earlier ones are durable. */
  stage(changes: Changes, isSynced: boolean): Promise<void> {
    if (changes.size === 0) return (this.#batcher.filling ?? this.#batcher.running)?.done ?? Promise.resolve()
    return this.#batcher.add((batch) => {
      batch.isSynced ||= isSynced
      for (const [key, value] of changes) batch.changes.set(key, value)
    })
  }
}

class LocalTransaction extends RowEditor implements Transaction {
  readonly #locks: Locks
  readonly #held = new Map<string, () => void>()

  constructor(engine: Engine, staged: Rows, locks: Locks) {
    super(staged, engine)
    this.#locks = locks
  }

  async lock(name: string): Promise<void> {
    if (!this.#held.has(name)) this.#held.set(name, await this.#locks.take(name))
  }

  unlock(): void {
    for (const unlock of this.#held.values()) unlock()
  }
}

/** A store over an engine that only this process uses, so its locks can live in memory. */
export class LocalStore extends RowReader implements Store {
  readonly #engine: Engine
  readonly #commits: GroupCommit
  readonly #locks = new Locks()

  constructor(engine: Engine) {
    super(engine, engine)
    this.#engine = engine
    this.#commits = new GroupCommit(engine)
  }

  async transact<T>(
    lock: string | undefined,
    work: (transaction: Transaction) => Promise<T>,
    how?: 'unsynced',
  ): Promise<T> {
    const transaction = new LocalTransaction(this.#engine, this.#commits.rows, this.#locks)
    let result: T
    let durable: Promise<void>
    try {
      if (lock !== undefined) await transaction.lock(lock)
      const failures = this.#commits.failures
      result = await work(transaction)
      await this.#engine.ready()
      if (this.#commits.failures !== failures)
        throw new Fault('storage', 'an earlier write to the store failed')
      durable = this.#stage(transaction.changes, how !== 'unsynced')
    } finally {
      transaction.unlock()
    }
    await durable
    transaction.committed()
    return result
  }

  async sweep(now: Seconds): Promise<number> {
    for (let swept = 0; ; ) {
      await this.#engine.ready()
      const keys = await findExpired(this.#commits.rows, now, SWEEP_PAGE)
      if (keys.length === 0) return swept
      // Checked and staged in one turn of the event loop, so that no transaction can come between.
      const { changes, count } = deleteExpired(this.#commits.rows, keys, now)
      await this.#stage(changes)
      swept += count
    }
  }

  async *snapshot(): AsyncGenerator<Row[]> {
    await this.#engine.ready()
    for await (const page of this.#engine.snapshot()) yield page.filter(isRecord)
  }

  async load(pages: AsyncIterable<readonly Row[]>): Promise<void> {
    await this.#engine.ready()
    for await (const page of pages) await this.#stage(new Map(page))
  }

  async close(): Promise<void> {
    await this.#stage(new Map()).catch(() => {})
    await this.#engine.close()
  }

  #stage(changes: Changes, isSynced = true): Promise<void> {
    return this.#commits.stage(withIndex(this.#commits.rows, changes), isSynced)
  }
}
