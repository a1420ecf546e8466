import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Use } from '../../../bonds/pledge.ts'
import type { Context } from '../../context.ts'
import { type Reader, type Store, scan, type Transaction, table } from '../../store/store.ts'

/** What we pledged to one receiver in some time, and what it took of that as tolls. */
export interface TollTotals {
  readonly pledges: number
  /** The highest share that it announced when we pledged. */
  readonly announced: number
  readonly tolls: number
}

const NONE: TollTotals = { pledges: 0, announced: 0, tolls: 0 }

/** By receiver. Each period is counted from the start of its pledges' windows. */
const totals = table<[period: number, TollTotals][]>('toll-dealings')

/** When this store began to count pledges. */
const starts = table<Seconds>('toll-dealings-since')

const PERIOD = 30 * DAY
const PERIODS = 3

function addUp(a: TollTotals = NONE, b: Partial<TollTotals> = {}): TollTotals {
  const { pledges = 0, announced = 0, tolls = 0 } = b
  return { pledges: a.pledges + pledges, announced: Math.max(a.announced, announced), tolls: a.tolls + tolls }
}

const isRecent = (period: number, now: Seconds): boolean => now < (period + PERIODS) * PERIOD

/** The sum over the last 60 to 90 days. */
function recent(periods: readonly [number, TollTotals][], now: Seconds): TollTotals {
  const counted = periods.filter(([period]) => isRecent(period, now))
  return counted.reduce((sum, [, one]) => addUp(sum, one), NONE)
}

/** Its lock is taken after a wallet's. */
async function addToTotals(
  transaction: Transaction,
  receiver: Key,
  at: Seconds,
  more: Partial<TollTotals>,
): Promise<void> {
  await transaction.lock(`toll-dealings/${receiver}`)
  const stored = await transaction.get(totals, receiver)
  const periods = new Map(stored?.filter(([period]) => isRecent(period, at)))
  const period = Math.floor(at / PERIOD)
  periods.set(period, addUp(periods.get(period), more))
  transaction.put(totals, receiver, [...periods], (Math.max(...periods.keys()) + PERIODS) * PERIOD)
}

/** A migration. The tolls on pledges that were never counted must not be held against their receivers. */
export function beginTollTotals(store: Store, now: Seconds): Promise<void> {
  return store.transact('toll-dealings-since', async (transaction) => {
    if (!(await transaction.get(starts, 'first'))) transaction.put(starts, 'first', now)
  })
}

export async function notePaidToll(transaction: Transaction, { receiver, window }: Use): Promise<void> {
  if (((await transaction.get(starts, 'first')) ?? 0) <= window.from)
    await addToTotals(transaction, receiver, window.from, { tolls: 1 })
}

export async function* listTollTotals(
  reader: Reader,
  now: Seconds,
): AsyncGenerator<TollTotals & { receiver: Key }> {
  for await (const [receiver, periods] of scan(reader, totals)) yield { receiver, ...recent(periods, now) }
}

/** By chance, an honest receiver is four standard deviations over its share less than once in 30,000 times. */
export function isOvercharging({ pledges, announced, tolls }: TollTotals): boolean {
  const expected = pledges * announced
  return tolls > expected + 4 * Math.sqrt(expected * (1 - announced)) + 3
}

/** The origin's side of the toll: it risks no bond with a receiver that announces too high a share, or takes more than it announces. */
export class TollLimit {
  readonly #context: Pick<Context, 'store' | 'clock'>
  readonly #maxShare: number
  /** Counted here and written together, so that a pledge costs no extra write. */
  #unsaved = new Map<Key, TollTotals>()

  constructor(context: Pick<Context, 'store' | 'clock'>, maxShare: number) {
    this.#context = context
    this.#maxShare = maxShare
  }

  async check(domain: string, receiver: Key, announced: number): Promise<Refusal | undefined> {
    const tooHigh = (how: string): Refusal => new Refusal('toll-too-high', `${domain} ${how}`)
    if (announced > this.#maxShare)
      return tooHigh(`takes a toll of ${announced}, and toll.max_share is ${this.#maxShare}`)
    const { store, clock } = this.#context
    const saved = recent((await store.get(totals, receiver)) ?? [], clock())
    const all = addUp(addUp(saved, this.#unsaved.get(receiver)), { announced })
    if (!isOvercharging(all)) return undefined
    return tooHigh(`announces a toll of ${announced}, but has taken ${all.tolls} bonds of ${all.pledges}`)
  }

  notePledge(receiver: Key, announced: number): void {
    this.#unsaved.set(receiver, addUp(this.#unsaved.get(receiver), { pledges: 1, announced }))
  }

  async save(): Promise<void> {
    const { store, clock } = this.#context
    for (const [receiver, more] of [...this.#unsaved]) {
      await store.transact('toll-limit', (transaction) => addToTotals(transaction, receiver, clock(), more))
      const left = (this.#unsaved.get(receiver)?.pledges ?? 0) - more.pledges
      if (left > 0) this.#unsaved.set(receiver, { ...more, pledges: left })
      else this.#unsaved.delete(receiver)
    }
  }
}
