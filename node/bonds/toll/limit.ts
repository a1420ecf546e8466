import { Refusal } from '../../../base/refusal.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Context } from '../../context.ts'
import { addDealings, type Dealings, dealingsWith, NO_DEALINGS, sumOfDealings } from './tolls-paid.ts'

/** Chance takes an honest receiver four deviations over its share less than once in 30,000 times. */
export function isOvercharging({ pledges, announced, tolls }: Dealings): boolean {
  const expected = pledges * announced
  return tolls > expected + 4 * Math.sqrt(expected * (1 - announced)) + 3
}

/** The origin's side of the toll: it risks no bond where the share is too high, by the receiver's word or by its deeds. */
export class TollLimit {
  readonly #context: Pick<Context, 'store' | 'clock'>
  readonly #maxShare: number
  /** Counted here and written together, so that a pledge costs no write more. */
  #unsaved = new Map<Key, Dealings>()

  constructor(context: Pick<Context, 'store' | 'clock'>, maxShare: number) {
    this.#context = context
    this.#maxShare = maxShare
  }

  async check(domain: string, receiver: Key, announced: number): Promise<Refusal | undefined> {
    if (announced > this.#maxShare)
      return new Refusal(
        'toll-too-high',
        `${domain} takes a toll of ${announced}, and toll.max_share is ${this.#maxShare}`,
      )
    const { store, clock } = this.#context
    const saved = await dealingsWith(store, receiver, clock())
    const all = sumOfDealings(sumOfDealings(saved, this.#unsaved.get(receiver) ?? NO_DEALINGS), {
      ...NO_DEALINGS,
      announced,
    })
    if (!isOvercharging(all)) return undefined
    return new Refusal(
      'toll-too-high',
      `${domain} announces a toll of ${announced}, but has taken ${all.tolls} bonds of ${all.pledges}`,
    )
  }

  notePledge(receiver: Key, announced: number): void {
    const before = this.#unsaved.get(receiver) ?? NO_DEALINGS
    this.#unsaved.set(receiver, sumOfDealings(before, { pledges: 1, announced, tolls: 0 }))
  }

  async save(): Promise<void> {
    const { store, clock } = this.#context
    for (const [receiver, more] of [...this.#unsaved]) {
      await store.transact('toll-limit', (transaction) => addDealings(transaction, receiver, clock(), more))
      const left = (this.#unsaved.get(receiver)?.pledges ?? 0) - more.pledges
      if (left > 0) this.#unsaved.set(receiver, { ...more, pledges: left })
      else this.#unsaved.delete(receiver)
    }
  }
}
