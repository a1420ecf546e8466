import type { FastifyRequest } from 'fastify'
import { LRUCache } from 'lru-cache'
import { MINUTE } from '../../base/time.ts'
import { hashed } from '../store/store.ts'
import type { Problem } from './languages.ts'

type Outcome = Problem | undefined

const KEPT = { max: 10_000, ttl: 10 * MINUTE * 1000 }

/** What visitors have done lately. It is one host's memory, so after a restart a page only leaves out its thanks. */
export class Receipts {
  readonly #deeds = new LRUCache<string, true>(KEPT)
  readonly #forms = new LRUCache<string, Promise<Outcome>>(KEPT)

  note(...deed: string[]): void {
    this.#deeds.set(hashed(...deed), true)
  }

  has(...deed: string[]): boolean {
    return this.#deeds.has(hashed(...deed))
  }

  /** A form that is sent twice is carried out once, and has the same answer. One that was refused may be tried again. */
  once({ url, body }: FastifyRequest, carryOut: () => Promise<Outcome>): Promise<Outcome> {
    const key = hashed(url, JSON.stringify(body))
    const known = this.#forms.get(key)
    if (known) return known
    const outcome = carryOut()
    this.#forms.set(key, outcome)
    const forget = (): boolean => this.#forms.delete(key)
    // The same wrong answer must not cost a second guess.
    outcome.then((problem) => problem && problem.reason !== 'wrong-answer' && forget(), forget)
    return outcome
  }
}

/** Those of the public listener that this request came by. */
export const receiptsOf = ({ server }: FastifyRequest): Receipts => server.getDecorator('receipts')
