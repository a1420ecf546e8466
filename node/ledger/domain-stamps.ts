import { type BoundStamp, checkBoundStamp } from '../../bonds/bound-stamp.ts'
import { hashOf } from '../../bonds/hash.ts'
import { Refusal } from '../../bonds/refusal.ts'
import type { Context } from '../context.ts'
import { ordinal, scan, table } from '../store/store.ts'

const stamps = table<string>('domain-stamp')

/** This ISP's own domain stamps. Around a renewal there are two. */
export class DomainStamps {
  readonly #context: Context
  #cached: { at: number; stamp: BoundStamp } | undefined

  constructor(context: Context) {
    this.#context = context
  }

  async add(text: string): Promise<{ stamp: BoundStamp; added: boolean } | Refusal> {
    const stamp = await this.#check(text)
    if (stamp instanceof Refusal) return stamp
    const key = `${ordinal(stamp.expires)}/${hashOf('domain-stamp', text)}`
    const added = await this.#context.store.transact('domain-stamps', async (transaction) => {
      if (await transaction.get(stamps, key)) return false
      transaction.put(stamps, key, text, stamp.expires)
      return true
    })
    this.#cached = undefined
    return { stamp, added }
  }

  /** The one that lasts longest, of those that meet the network's demands today. */
  async current(): Promise<BoundStamp | undefined> {
    const now = this.#context.clock()
    // Every message asks, so the answer is kept for the rest of the second.
    if (this.#cached?.at === now) return this.#cached.stamp
    let best: BoundStamp | undefined
    for await (const [, text] of scan(this.#context.store, stamps)) {
      const stamp = await this.#check(text)
      if (!(stamp instanceof Refusal)) best = stamp
    }
    this.#cached = best && { at: now, stamp: best }
    return best
  }

  #check(text: string): Promise<BoundStamp | Refusal> {
    const { network, signer, clock } = this.#context
    return checkBoundStamp(network, signer.key, 'domain', text, clock())
  }
}
