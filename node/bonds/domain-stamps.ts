import { Refusal } from '../../base/refusal.ts'
import { type BoundStamp, checkBoundStamp } from '../../bonds/bound-stamp.ts'
import { hashOf } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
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
