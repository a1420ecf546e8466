import { Batcher } from '../../base/batcher.ts'
import { type Changes, type Engine, overlay, type Rows } from './engine.ts'

const NONE: Changes = new Map()

/**
 * Writes one batch while the next one fills, so that many transactions share a sync. A transaction may
 * read changes that are still on their way to disk, and so a busy lock is not held through a sync.
 */
export class GroupCommit {
  /** The engine's rows with every staged change applied. */
  readonly rows: Rows
  /** Counts failed writes. Whatever was read from `rows` before one may never have become true. */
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
          // Nothing of it may be read again, and the next batch may rest on it.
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
