import { SharedRateLimit } from '../../../../base/rate-limit.ts'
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

/** The allowance of each client of one listener. Tickets from a balance, cancels and refunds need none. */
export function allowances(): (client: string) => Allowance {
  const kits = new SharedRateLimit(...RATES.kits)
  const captchas = new SharedRateLimit(...RATES.captchas)
  const mistakes = new SharedRateLimit(...RATES.mistakes)
  const costlyMistakes = new SharedRateLimit(...RATES.costlyMistakes)
  return (client) => {
    const party = partyOf(client)
    return {
      takeKits: (kind) => (kind === 'captcha' ? captchas : kits).allows(party),
      takeGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).allows(party),
      returnGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).giveBack(party),
    }
  }
}
