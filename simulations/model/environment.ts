import type { Seconds } from '../../base/time.ts'
import type { AnyStatement } from '../../bonds/statement.ts'
import { windowFrom } from '../../bonds/window.ts'
import type { TollOutcome } from '../../node/bonds/toll/toll.ts'
import type { PoolLimits } from '../../node/bonds/wallet/pool-shares.ts'
import type { DefenceName } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { CheapCrypto } from './cheap-crypto.ts'
import { Topology } from './links.ts'
import { EvenDraws, Random } from './random.ts'
import { type Moment, Timeline } from './timeline.ts'

/** A defence has no code of its own. It only sets what the ledger is asked, and what gossip carries. */
interface Defence {
  /** Whether receivers ask for a bond. If they do not, nobody has to pay for one. */
  readonly asksPostage: boolean
  readonly carries: readonly AnyStatement['kind'][]
}

const DEFENCE_RULES: Record<DefenceName, Defence> = {
  none: { asksPostage: false, carries: [] },
  local: { asksPostage: true, carries: [] },
  paper: { asksPostage: true, carries: ['member', 'revocation', 'conviction'] },
  full: { asksPostage: true, carries: ['sighting', 'hints', 'member', 'revocation', 'conviction'] },
}

export const DEFENCE_MEANINGS: Record<DefenceName, string> = {
  none: 'Nobody asks for postage.',
  local: 'Each ISP checks bonds against its own register, and there is no gossip.',
  paper: 'Revocations and convictions are gossiped, as Taylor and Herath propose.',
  full: 'Sightings are gossiped too, so double use shows before anyone complains. This is what a node runs.',
}

/** What an ISP does with mail that has no pass: it refuses it or applies its level, marks it for its filter, or runs no node at all. */
export type Policy = 'enforces' | 'marks' | 'absent'

/** Those that enforce come first, and those without a node last. */
export function policyOf({ isps, adoption, markShare }: Omit<WorldSettings, 'bonds'>, index: number): Policy {
  const adopters = Math.round(adoption * isps)
  if (index >= adopters) return 'absent'
  return index < adopters - Math.round(markShare * adopters) ? 'enforces' : 'marks'
}

/** How often each word came up. */
export class Counts<Word extends string> {
  readonly #counts = new Map<Word, number>()

  add(word: Word, times = 1): void {
    this.#counts.set(word, this.of(word) + times)
  }

  of(word: Word): number {
    return this.#counts.get(word) ?? 0
  }

  get total(): number {
    return [...this.#counts.values()].reduce((sum, count) => sum + count, 0)
  }

  toRecord(): Record<string, number> {
    return Object.fromEntries([...this.#counts].sort(([a], [b]) => (a < b ? -1 : 1)))
  }
}

/** Every simulation begins on the same Monday morning. */
export const EPOCH: Seconds = Date.UTC(2027, 0, 4, 9) / 1000

/** What every part of the model shares: the settings, time, randomness and the links between hosts. */
export class Environment<Own = unknown> {
  readonly settings: WorldSettings & Own & { readonly poolLimits?: PoolLimits }
  readonly defence: Defence
  readonly random: Random
  readonly timeline = new Timeline()
  readonly crypto: CheapCrypto
  readonly links: Topology
  /** One series for all receivers, so that together they take almost exactly their share. */
  readonly tollDraws: EvenDraws
  readonly filterDraws: Random
  readonly tolls = new Counts<TollOutcome>()

  constructor(settings: WorldSettings & Own, defence: DefenceName, seed: number) {
    this.settings = settings
    this.defence = DEFENCE_RULES[defence]
    this.random = new Random(`seed/${seed}`)
    this.crypto = new CheapCrypto(this.random.fork('foundry'), settings)
    this.links = new Topology(settings, this.random.fork('links'))
    this.tollDraws = new EvenDraws(this.random.fork('toll'))
    this.filterDraws = this.random.fork('filter')
  }

  get now(): Moment {
    return this.timeline.now
  }

  /** The time of day, on a clock that is wrong by `skew`. */
  clock(skew = 0): Seconds {
    return Math.floor(EPOCH + this.now + skew)
  }

  /** The moment at which a clock will show this time of day. */
  momentOf(time: Seconds, clock = this.clock()): Moment {
    return this.now + time - clock
  }

  /** The moment at which a window that begins now will end. */
  windowEnd(clock = this.clock()): Moment {
    return this.momentOf(windowFrom(clock).until, clock)
  }
}
