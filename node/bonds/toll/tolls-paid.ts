import { DAY, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Use } from '../../../bonds/reuse.ts'
import { type Reader, type Store, scan, type Transaction, table } from '../../store/store.ts'

/** What we pledged to one receiver in some time, and what it took of that as tolls. */
export interface Dealings {
  readonly pledges: number
  /** The highest share that it announced when we pledged. */
  readonly announced: number
  readonly tolls: number
}

export const NO_DEALINGS: Dealings = { pledges: 0, announced: 0, tolls: 0 }

/** By receiver. Each period is counted from the start of its pledges' windows. */
const dealings = table<[period: number, Dealings][]>('toll-dealings')

const starts = table<Seconds>('toll-dealings-since')

const PERIOD = 30 * DAY
const PERIODS = 3

export function sumOfDealings(a: Dealings, b: Dealings): Dealings {
  return {
    pledges: a.pledges + b.pledges,
    announced: Math.max(a.announced, b.announced),
    tolls: a.tolls + b.tolls,
  }
}

const isRecent = (period: number, now: Seconds): boolean => now < (period + PERIODS) * PERIOD

function recent(periods: readonly [number, Dealings][], now: Seconds): Dealings {
  return periods.reduce(
    (sum, [period, one]) => (isRecent(period, now) ? sumOfDealings(sum, one) : sum),
    NO_DEALINGS,
  )
}

/** Its lock is taken after a wallet's. */
export async function addDealings(
  transaction: Transaction,
  receiver: Key,
  at: Seconds,
  more: Partial<Dealings>,
): Promise<void> {
  await transaction.lock(`toll-dealings/${receiver}`)
  const periods = new Map(
    (await transaction.get(dealings, receiver))?.filter(([period]) => isRecent(period, at)),
  )
  const period = Math.floor(at / PERIOD)
  periods.set(period, sumOfDealings(periods.get(period) ?? NO_DEALINGS, { ...NO_DEALINGS, ...more }))
  transaction.put(dealings, receiver, [...periods], (Math.max(...periods.keys()) + PERIODS) * PERIOD)
}

/** A migration. The tolls on pledges that were never counted must not be held against their receivers. */
export function beginDealings(store: Store, now: Seconds): Promise<void> {
  return store.transact('toll-dealings-since', async (transaction) => {
    if (!(await transaction.get(starts, 'first'))) transaction.put(starts, 'first', now)
  })
}

export async function notePaidToll(transaction: Transaction, { receiver, window }: Use): Promise<void> {
  if (((await transaction.get(starts, 'first')) ?? 0) <= window.from)
    await addDealings(transaction, receiver, window.from, { tolls: 1 })
}

/** Those of the last 60 to 90 days. */
export async function dealingsWith(reader: Reader, receiver: Key, now: Seconds): Promise<Dealings> {
  return recent((await reader.get(dealings, receiver)) ?? [], now)
}

export async function* allDealings(
  reader: Reader,
  now: Seconds,
): AsyncGenerator<Dealings & { receiver: Key }> {
  for await (const [receiver, periods] of scan(reader, dealings)) yield { receiver, ...recent(periods, now) }
}
