import { Fault } from '../../../base/fault.ts'

const MAX_WAITING = 50_000

interface Caller<Outcome> {
  readonly count: number
  resolve(outcomes: Outcome[]): void
  reject(error: unknown): void
}

/** Runs one batch at a time, made of everything that was asked for during the one before. */
export class Batcher<Item, Outcome> {
  readonly #run: (items: readonly Item[]) => Promise<Outcome[]>
  #items: Item[] = []
  #callers: Caller<Outcome>[] = []
  #isRunning = false

  constructor(run: (items: readonly Item[]) => Promise<Outcome[]>) {
    this.#run = run
  }

  submit(items: readonly Item[]): Promise<Outcome[]> {
    return new Promise((resolve, reject) => {
      if (this.#items.length >= MAX_WAITING)
        throw new Fault('busy', 'too many tickets are waiting for the store')
      for (const item of items) this.#items.push(item)
      this.#callers.push({ count: items.length, resolve, reject })
      if (!this.#isRunning) void this.#drain()
    })
  }

  async #drain(): Promise<void> {
    this.#isRunning = true
    while (this.#callers.length > 0) {
      const callers = this.#callers.splice(0)
      try {
        const outcomes = await this.#run(this.#items.splice(0))
        let next = 0
        for (const { count, resolve } of callers) {
          resolve(outcomes.slice(next, next + count))
          next += count
        }
      } catch (error) {
        for (const { reject } of callers) reject(error)
      }
    }
    this.#isRunning = false
  }
}
