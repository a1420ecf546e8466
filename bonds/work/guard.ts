import { hash } from 'node:crypto'
import { LRUCache } from 'lru-cache'
import { Fault } from '../../base/fault.ts'

export interface GuardLimits {
  /** Jobs at once. Native Argon2id shares libuv's four threads with the store, so it must leave some. */
  readonly running: number
  /** Jobs in the queue behind those. */
  readonly waiting: number
  /** Results kept. */
  readonly remembered: number
}

const DEFAULT_LIMITS: GuardLimits = { running: 2, waiting: 128, remembered: 50_000 }

/** Stands before a costly computation that strangers can ask for: a cache, then a bounded queue. */
export class Guard<Result> {
  readonly #limits: GuardLimits
  /** Holds promises, so that two requests for one result share a job. */
  readonly #results: LRUCache<string, Promise<Result>>
  readonly #waiting: (() => void)[] = []
  #running = 0

  constructor(limits: Partial<GuardLimits> = {}) {
    this.#limits = { ...DEFAULT_LIMITS, ...limits }
    // Unlike `max`, `maxSize` allocates nothing for a guard that is never used.
    this.#results = new LRUCache({ maxSize: this.#limits.remembered, sizeCalculation: () => 1 })
  }

  /** The job's result, which `input` must determine. Rejects with a `busy` fault if the queue is full. */
  async run(input: string, job: () => Promise<Result>): Promise<Result> {
    const id = hash('sha256', input, 'base64')
    const known = this.#results.get(id)
    if (known) return known
    if (this.#running >= this.#limits.running && this.#waiting.length >= this.#limits.waiting) {
      throw new Fault('busy', 'Too much work is waiting to be verified. Try again shortly.')
    }
    const result = this.#inTurn(job)
    this.#results.set(id, result)
    result.catch(() => this.#results.delete(id))
    return result
  }

  async #inTurn(job: () => Promise<Result>): Promise<Result> {
    if (this.#running < this.#limits.running) this.#running++
    else await new Promise<void>((resolve) => this.#waiting.push(resolve))
    try {
      return await job()
    } finally {
      const next = this.#waiting.shift()
      if (next) next()
      else this.#running--
    }
  }
}
