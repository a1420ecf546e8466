import { Recurring } from '../../base/recurring.ts'
import { Refusal } from '../../base/refusal.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import { type BoundStamp, checkBoundStamp, orderFor } from '../../bonds/bound-stamp.ts'
import { hashOf } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Mint } from '../../bonds/work/work.ts'
import type { Context } from '../context.ts'
import { ordinal, scan, table } from '../store/store.ts'
import { Keyring } from './keyring.ts'

/** By key, then expiry. */
const stamps = table<string>('domain-stamp')

/** This ISP's own domain stamps. Around a renewal a key has two. */
export class DomainStamps {
  readonly #context: Context
  readonly #keyring: Keyring
  readonly #cached = new Map<Key, { at: number; stamp: BoundStamp }>()

  constructor(context: Context, keyring = new Keyring(context.signer)) {
    this.#keyring = keyring
    this.#context = context
  }

  async add(text: string): Promise<{ stamp: BoundStamp; added: boolean } | Refusal> {
    const isp = this.#keyring.boundTo({ kind: 'stamp', stamp: text }).key
    const stamp = await this.#check(isp, text)
    if (stamp instanceof Refusal) return stamp
    const key = `${isp}/${ordinal(stamp.expires)}/${hashOf('domain-stamp', text)}`
    const added = await this.#context.store.transact('domain-stamps', async (transaction) => {
      if (await transaction.get(stamps, key)) return false
      transaction.put(stamps, key, text, stamp.expires)
      return true
    })
    this.#cached.delete(isp)
    return { stamp, added }
  }

  /** The one that lasts longest, of those that meet the network's demands today. */
  async current(isp = this.#keyring.current.key): Promise<BoundStamp | undefined> {
    const now = this.#context.clock()
    // Every message asks, so the answer is kept for the rest of the second.
    const cached = this.#cached.get(isp)
    if (cached?.at === now) return cached.stamp
    let best: BoundStamp | undefined
    for await (const [, text] of scan(this.#context.store, stamps, `${isp}/`)) {
      const stamp = await this.#check(isp, text)
      if (!(stamp instanceof Refusal)) best = stamp
    }
    if (best) this.#cached.set(isp, { at: now, stamp: best })
    return best
  }

  #check(isp: Key, text: string): Promise<BoundStamp | Refusal> {
    const { network, clock } = this.#context
    return checkBoundStamp(network, isp, 'domain', text, clock())
  }
}

/** A search has no upper limit on its time. This is many times its mean in any profile, on one ordinary core. */
const RENEWED_EARLY = 30 * DAY

/** Mints the ISP's first domain stamp, and the next before that one expires. Mail flows meanwhile. */
export class DomainStampKeeper {
  readonly #context: Context
  readonly #stamps: DomainStamps
  readonly #domain: string
  readonly #mint: Mint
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
    this.#rounds = new Recurring('minting the domain stamp', HOUR, context.log, async (stopping) => {
      const current = await stamps.current(context.signer.key)
      if (this.#lasts(current) || !(await isNeededAfter(current?.expires ?? context.clock()))) return
      if (!stopping.aborted) await this.#renew()
    })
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

  async #renew(): Promise<void> {
    const { network, signer, clock, log } = this.#context
    const search = new AbortController()
    this.#search = search
    // Every host of the ISP searches, and the first to find a stamp has found it for all.
    const watch = new Recurring("looking for another host's domain stamp", MINUTE, log, async () => {
      if (this.#lasts(await this.#stamps.current(signer.key))) search.abort()
    })
    try {
      log.info({ bits: network.domainBits, work: network.work.name }, 'minting a domain stamp')
      const order = orderFor(network, signer.key, 'domain', this.#domain, clock())
      const stamp = await this.#mint(order, search.signal)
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
