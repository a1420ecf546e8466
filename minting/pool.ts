import { EventEmitter, on } from 'node:events'
import type { Order } from '../bonds/work/work.ts'
import type { Slice } from './search.ts'

/** Somewhere that can search for one slice of time. */
export type Searcher = (order: Order) => Promise<Slice>

export interface Run {
  /** How many stamps. The default is one. */
  readonly count?: number
  readonly signal?: AbortSignal | undefined
  /** Told how many hashes were tried since it was last told. */
  readonly onTries?: ((tries: number) => void) | undefined
}

interface Job {
  readonly order: Order
  readonly events: EventEmitter
  readonly onTries: Run['onTries']
  wanted: number
}

/** Shares searchers among orders a slice at a time, so that a week's order does not hold up a minute's. */
export class Pool {
  readonly #idle: Searcher[]
  /** In the order of their next turns. */
  readonly #jobs = new Set<Job>()

  constructor(searchers: readonly Searcher[]) {
    this.#idle = [...searchers]
  }

  /** Stamps as they are found. After an abort it yields those that it already has, and then throws. */
  async *stamps(order: Order, { count = 1, signal, onTries }: Run): AsyncGenerator<string, void> {
    const job: Job = { order, events: new EventEmitter(), onTries, wanted: count }
    const found = on(job.events, 'stamp', { signal, close: ['end'] })
    const withdraw = () => this.#jobs.delete(job)
    signal?.addEventListener('abort', withdraw)
    this.#jobs.add(job)
    this.#dispatch()
    try {
      for await (const [stamp] of found) yield stamp
    } finally {
      withdraw()
      signal?.removeEventListener('abort', withdraw)
    }
  }

  #dispatch(): void {
    // A set's iterator also reaches what is added on the way, so this goes round until no searcher is idle.
    for (const job of this.#jobs) {
      const searcher = this.#idle.pop()
      if (!searcher) return
      this.#jobs.delete(job)
      this.#jobs.add(job)
      void this.#takeTurn(searcher, job)
    }
  }

  async #takeTurn(searcher: Searcher, job: Job): Promise<void> {
    try {
      const slice = await searcher(job.order)
      if (this.#jobs.has(job)) this.#credit(job, slice)
    } catch (error) {
      if (this.#jobs.delete(job)) job.events.emit('error', error)
    }
    this.#idle.push(searcher)
    this.#dispatch()
  }

  #credit(job: Job, { stamp, tries }: Slice): void {
    job.onTries?.(tries)
    if (stamp === undefined) return
    job.events.emit('stamp', stamp)
    if (--job.wanted > 0) return
    this.#jobs.delete(job)
    job.events.emit('end')
  }
}
