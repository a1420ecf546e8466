import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds } from '../../../base/time.ts'
import { type BoundStamp, orderFor } from '../../../bonds/bound-stamp.ts'
import type { Mint } from '../../../bonds/work/work.ts'
import type { Context } from '../../context.ts'
import type { DomainStamps } from '../domain-stamps.ts'

/** A search has no deadline. This is many times its mean length in any profile, on one ordinary core. */
const RENEWED_EARLY = 30 * DAY

/** Mints the ISP's first domain stamp, and the next before that one expires. Mail flows meanwhile. */
export class DomainStampKeeper {
  readonly #context: Context
  readonly #stamps: DomainStamps
  readonly #domain: string
  readonly #mint: Mint
  readonly #isNeededAfter: (time: Seconds) => Promise<boolean>
  readonly #rounds: Recurring
  #search: AbortController | undefined

  /** It mints for the context's key. A former key needs a stamp only for as long as it has bonds. */
  constructor(
    context: Context,
    stamps: DomainStamps,
    domain: string,
    mint: Mint,
    isNeededAfter = async (_: Seconds) => true,
  ) {
    this.#context = context
    this.#stamps = stamps
    this.#domain = domain
    this.#mint = mint
    this.#isNeededAfter = isNeededAfter
    this.#rounds = new Recurring('minting the domain stamp', HOUR, context.log, (stop) => this.#renew(stop))
  }

  get minting(): boolean {
    return this.#search !== undefined
  }

  /** A stamp has come from elsewhere. A search has no memory, so beginning again would lose nothing. */
  reconsider(): void {
    this.#search?.abort()
    this.#rounds.soon()
  }

  stop(): Promise<void> {
    this.#search?.abort()
    return this.#rounds.stop()
  }

  async #renew(stopping: AbortSignal): Promise<void> {
    const { network, signer, clock, log } = this.#context
    const current = await this.#stamps.current(signer.key)
    if (this.#lasts(current)) return
    if (!(await this.#isNeededAfter(current?.expires ?? clock())) || stopping.aborted) return
    const search = new AbortController()
    this.#search = search
    // Every host of the ISP searches, and the first to find a stamp has found it for all.
    const watch = new Recurring("looking for another host's domain stamp", MINUTE, log, async () => {
      if (this.#lasts(await this.#stamps.current(signer.key))) search.abort()
    })
    try {
      log.info({ bits: network.domainBits, work: network.work.name }, 'minting a domain stamp')
      const stamp = await this.#mint(
        orderFor(network, signer.key, 'domain', this.#domain, clock()),
        search.signal,
      )
      // Logged before it is stored: hours of work should not be lost to a full disk.
      log.info({ stamp }, 'domain stamp found')
      const taken = await this.#stamps.add(stamp)
      if (taken instanceof Refusal) throw new Error(taken.detail)
      log.info({ expires: isoTime(taken.stamp.expires) }, 'domain stamp in use')
    } catch (error) {
      if (!search.signal.aborted) throw error
    } finally {
      this.#search = undefined
      await watch.stop()
    }
  }

  #lasts(stamp: BoundStamp | undefined): boolean {
    return stamp !== undefined && stamp.expires - this.#context.clock() > RENEWED_EARLY
  }
}
