import { type Changes, type Engine, overlay, type Rows } from './engine.ts'

const NONE: Changes = new Map()

class Batch {
  readonly changes: Changes = new Map()
  isSynced = false
  resolve!: () => void
  reject!: (error: unknown) => void
  readonly durable = new Promise<void>((resolve, reject) => {
    this.resolve = resolve
    this.reject = reject
  })
}

/**
 * Writes one batch while the next one fills, so that many transactions share a sync. A transaction may
 * read changes that are still on their way to disk, and so a busy lock is not held through a sync.
 */
export class GroupCommit {
  /** The engine's rows with every staged change applied. */
  readonly rows: Rows
  /** Counts failed writes. Whatever was read from `rows` before one may never have become true. */
  failures = 0
  readonly #engine: Engine
  #writing: Batch | undefined
  #filling: Batch | undefined

  constructor(engine: Engine) {
    this.#engine = engine
    this.rows = overlay<never>(engine, () => [this.#writing?.changes ?? NONE, this.#filling?.changes ?? NONE])
  }

  /** Shows the changes in `rows` at once. Resolves when they and all earlier ones are durable. */
  stage(changes: Changes, isSynced: boolean): Promise<void> {
    if (changes.size === 0) return (this.#filling ?? this.#writing)?.durable ?? Promise.resolve()
    this.#filling ??= new Batch()
    const batch = this.#filling
    batch.isSynced ||= isSynced
    for (const [key, value] of changes) batch.changes.set(key, value)
    if (!this.#writing) void this.#drain()
    return batch.durable
  }

  async #drain(): Promise<void> {
    for (let batch = this.#advance(); batch; batch = this.#advance()) {
      try {
        await this.#engine.write(batch.changes, batch.isSynced)
        batch.resolve()
      } catch (error) {
        this.failures++
        batch.reject(error)
        // The next batch may rest on this one.
        this.#advance()?.reject(error)
      }
    }
  }

  #advance(): Batch | undefined {
    this.#writing = this.#filling
    this.#filling = undefined
    return this.#writing
  }
}
