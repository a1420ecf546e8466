import type { Seconds } from '../../base/time.ts'
import type { TollOutcome } from '../../node/bonds/toll/counts.ts'
import type { PoolLimits } from '../../node/bonds/wallet/pool-shares.ts'
import type { DefenceName } from '../scenario.ts'
import type { WorldSettings } from '../settings.ts'
import { CheapCrypto } from './cheap-crypto.ts'
import { Counts } from './counts.ts'
import { type Defence, defenceOf } from './defence.ts'
import { EvenDraws } from './even-draws.ts'
import { Topology } from './links.ts'
import { Random } from './random.ts'
import { type Moment, Timeline } from './timeline.ts'

/** Every simulation begins on the same Monday morning. */
export const EPOCH: Seconds = Date.UTC(2027, 0, 4, 9) / 1000

/** What every part of the model shares: the settings, time, chance and the links between hosts. */
export class Environment<Own = unknown> {
  readonly settings: WorldSettings & Own & { readonly poolLimits?: PoolLimits }
  readonly defence: Defence
  readonly random: Random
  readonly timeline = new Timeline()
  readonly crypto: CheapCrypto
  readonly links: Topology
  /** One series for all receivers, so that together they take almost exactly their share. */
  readonly tollDraws: EvenDraws
  readonly tolls = new Counts<TollOutcome>()

  constructor(settings: WorldSettings & Own, defence: DefenceName, seed: number) {
    this.settings = settings
    this.defence = defenceOf(defence, { first: settings.firstSightings, share: settings.sightingShare })
    this.random = new Random(`seed/${seed}`)
    this.crypto = new CheapCrypto(this.random.fork('foundry'), settings)
    this.links = new Topology(settings, this.random.fork('links'))
    this.tollDraws = new EvenDraws(this.random.fork('toll'))
  }

  get now(): Moment {
    return this.timeline.now
  }

  /** The time of day, on a clock that is this far out. */
  clock(skew = 0): Seconds {
    return Math.floor(EPOCH + this.now + skew)
  }
}
