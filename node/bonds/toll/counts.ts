import { DAY, type Seconds } from '../../../base/time.ts'
import { ordinal, type Reader, type Transaction, table } from '../../store/store.ts'

/**
 * What became of a toll that was drawn. It is `spared` if the origin had earned one back, and `missed` if no host
 * ran in the window's last hour. `earnedBack` counts taken tolls that a later welcome has turned into credit.
 */
export const TOLL_OUTCOMES = ['taken', 'wouldTake', 'spared', 'missed', 'earnedBack'] as const

export type TollOutcome = (typeof TOLL_OUTCOMES)[number]

export type TollCounts = Record<TollOutcome, number>

/** By day. */
const days = table<Partial<TollCounts>>('toll-day')

export const COUNTED_DAYS = 30

export async function countToll(transaction: Transaction, outcome: TollOutcome, now: Seconds): Promise<void> {
  await transaction.lock('toll-day')
  const day = Math.floor(now / DAY)
  const counts = (await transaction.get(days, ordinal(day))) ?? {}
  transaction.put(
    days,
    ordinal(day),
    { ...counts, [outcome]: (counts[outcome] ?? 0) + 1 },
    (day + COUNTED_DAYS) * DAY,
  )
}

export async function recentTolls(reader: Reader, now: Seconds): Promise<TollCounts> {
  const after = ordinal(Math.floor(now / DAY) - COUNTED_DAYS)
  const rows = await reader.range(days, { after, limit: COUNTED_DAYS })
  const total = (outcome: TollOutcome): number => rows.reduce((sum, [, day]) => sum + (day[outcome] ?? 0), 0)
  return Object.fromEntries(TOLL_OUTCOMES.map((outcome) => [outcome, total(outcome)])) as TollCounts
}
