import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import pLimit, { type LimitFunction } from 'p-limit'
import { Fault } from '../../base/fault.ts'

interface GuardLimits {
  /** Jobs at once. Native Argon2id shares libuv's four threads with the store, so it must leave some. */
  readonly running: number
  /** Jobs in the queue behind those. */
  readonly waiting: number
  /** Results kept. */
  readonly remembered: number
}

/** Limits a costly computation that strangers can ask for, by a cache and then a bounded queue. */
export class Guard<Result> {
  readonly #maxJobs: number
  /** Holds promises, so that two requests for one result share a job. */
  readonly #results: LRUCache<string, Promise<Result>>
  readonly #queue: LimitFunction

  constructor({ running = 2, waiting = 128, remembered = 50_000 }: Partial<GuardLimits> = {}) {
    this.#maxJobs = running + waiting
    this.#queue = pLimit(running)
    // Unlike `max`, `maxSize` allocates nothing for a guard that is never used.
    this.#results = new LRUCache({ maxSize: remembered, sizeCalculation: () => 1 })
  }

  /** The job's result, which `input` must determine. Rejects with a `busy` fault if the queue is full. */
  async run(input: string, job: () => Promise<Result>): Promise<Result> {
    const id = hash('sha256', input, 'base64')
    const known = this.#results.get(id)
    if (known) return known
    if (this.#queue.activeCount + this.#queue.pendingCount >= this.#maxJobs) {
      throw new Fault('busy', 'Too much work is waiting to be verified. Try again shortly.')
    }
    const result = this.#queue(job)
    this.#results.set(id, result)
    result.catch(() => this.#results.delete(id))
    return result
  }
}
