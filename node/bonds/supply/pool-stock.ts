import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { type Clock, DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import type { Mint } from '../../../bonds/work/work.ts'
import type { Context } from '../../context.ts'
import type { BondPool } from '../wallet/pool.ts'

/** A bond is replaced this long before it expires, since a pool that was minted in a day expires in a day. */
const REPLACED_EARLY = 30 * DAY

export interface PoolNeed {
  /** How many bonds the pool should have, free or in use. */
  readonly target: number
  /** How many more must be minted for that. */
  readonly wanted: number
}

/** The pool is sized by demand: what is in use, half as much again for a busier day, and the reserve. */
export async function poolNeed(pool: BondPool, reserve: number, now: Seconds): Promise<PoolNeed> {
  const { pledged, lasting } = await pool.stock(now + REPLACED_EARLY)
  const target = reserve + Math.ceil(1.5 * pledged)
  return { target, wanted: Math.max(0, target - lasting) }
}

/** Mints pool bonds whenever there are too few, from the node's start. Mail flows meanwhile. */
export class PoolStocker {
  readonly #rounds: Recurring
  #askedAt = 0
  readonly #clock: Clock

  constructor({ clock, log }: Context, pool: BondPool, reserve: number, mint: Mint) {
    this.#clock = clock
    this.#rounds = new Recurring('stocking the pool', MINUTE, log, async (signal) => {
      let minted = 0
      for (; (await poolNeed(pool, reserve, clock())).wanted > 0; minted++) {
        signal.throwIfAborted()
        const taken = await pool.add(await mint(pool.order(), signal))
        if (taken instanceof Refusal) throw new Error(taken.detail)
      }
      if (minted > 0) log.info({ minted }, 'pool stocked')
    })
  }

  /** Costs the caller nothing, and has the pool looked at no more than once a second. */
  drawnOn(): void {
    if (this.#askedAt !== this.#clock()) this.#rounds.soon()
    this.#askedAt = this.#clock()
  }

  stop(): Promise<void> {
    return this.#rounds.stop()
  }
}
