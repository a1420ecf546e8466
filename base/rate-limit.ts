import { LRUCache } from 'lru-cache'

export interface Rate {
  readonly perSecond: number
  readonly burst: number
}

/** A token bucket for each party, on a clock that never steps. */
export class RateLimit {
  readonly #rate: Rate
  readonly #seconds: () => number
  readonly #buckets = new LRUCache<string, { tokens: number; at: number }>({ max: 20_000 })

  constructor(rate: Rate, seconds = (): number => performance.now() / 1000) {
    this.#rate = rate
    this.#seconds = seconds
  }

  /** Takes the tokens if the party has them all. */
  allows(party: string, cost = 1): boolean {
    const { perSecond, burst } = this.#rate
    const now = this.#seconds()
    const bucket = this.#buckets.get(party) ?? { tokens: burst, at: now }
    const tokens = Math.min(burst, bucket.tokens + (now - bucket.at) * perSecond)
    if (tokens < cost) return false
    this.#buckets.set(party, { tokens: tokens - cost, at: now })
    return true
  }

  /** Returns a token, for a request that turned out to be worth its cost. */
  giveBack(party: string): void {
    const bucket = this.#buckets.get(party)
    if (bucket) bucket.tokens++
  }
}

/** A limit for each party, and another for all of them together. */
export class SharedRateLimit {
  readonly #each: RateLimit
  readonly #all: RateLimit

  constructor(each: Rate, all: Rate) {
    this.#each = new RateLimit(each)
    this.#all = new RateLimit(all)
  }

  allows(party: string): boolean {
    return this.#each.allows(party) && this.#all.allows('all')
  }

  giveBack(party: string): void {
    this.#each.giveBack(party)
    this.#all.giveBack('all')
  }
}
