import { RateLimit } from '../../../../base/rate-limit.ts'
import { partyOf } from '../../../http/public.ts'
import type { Allowance } from '../challenges.ts'

/** Accounts are free, so these count clients by address. Each pair is for one client, then for all together. */
const RATES = {
  /** Requests for kits of work, each of which leaves a small record for a day. */
  kits: [
    { perSecond: 10, burst: 200 },
    { perSecond: 200, burst: 2000 },
  ],
  /** Each uses up stock. */
  captchas: [
    { perSecond: 1 / 60, burst: 10 },
    { perSecond: 1 / 6, burst: 100 },
  ],
  /** Wrong answers, each of which leaves a record. */
  mistakes: [
    { perSecond: 1, burst: 20 },
    { perSecond: 100, burst: 1000 },
  ],
  /** Wrong answers that also take an Argon2id hash, for which mail must never wait. */
  costlyMistakes: [
    { perSecond: 1, burst: 20 },
    { perSecond: 10, burst: 60 },
  ],
} as const

class Limit {
  readonly #byOne: RateLimit
  readonly #byAll: RateLimit

  constructor(name: keyof typeof RATES) {
    this.#byOne = new RateLimit(RATES[name][0])
    this.#byAll = new RateLimit(RATES[name][1])
  }

  take(party: string): boolean {
    return this.#byOne.allows(party) && this.#byAll.allows('all')
  }

  giveBack(party: string): void {
    this.#byOne.giveBack(party)
    this.#byAll.giveBack('all')
  }
}

/** The allowance of each client of one listener. Tickets from a balance, cancels and refunds need none. */
export function allowances(): (client: string) => Allowance {
  const [kits, captchas] = [new Limit('kits'), new Limit('captchas')]
  const [mistakes, costlyMistakes] = [new Limit('mistakes'), new Limit('costlyMistakes')]
  return (client) => {
    const party = partyOf(client)
    return {
      takeKits: (kind) => (kind === 'captcha' ? captchas : kits).take(party),
      takeGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).take(party),
      returnGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).giveBack(party),
    }
  }
}
