import { isoTime } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { ordinal, type Reader, type Transaction, table } from '../../store/store.ts'
import type { Party, PennyContext } from './context.ts'

export type Event = 'certified' | 'withdrawn' | `${'buy' | 'sell'}-${'ordered' | 'confirmed' | 'declined'}`

/** One thing that the bank did. Entries are never changed or deleted. */
export interface JournalEntry {
  readonly serial: number
  readonly at: string
  readonly event: Event
  readonly domain: string
  readonly key: Key
  readonly order: string | null
  readonly amount: number | null
  /** The operator's words, such as the number of a bank transfer. */
  readonly memo: string | null
}

const entries = table<JournalEntry>('bank-journal')
export const counters = table<number>('bank-counter')

const PAGE = 1000

export async function next(transaction: Transaction, counter: 'entry' | 'round'): Promise<number> {
  const value = ((await transaction.get(counters, counter)) ?? 0) + 1
  transaction.put(counters, counter, value)
  return value
}

export async function enter(
  { clock }: PennyContext,
  transaction: Transaction,
  event: Event,
  { domain, key }: Party,
  { id, amount, memo }: { id?: string; amount?: number; memo?: string },
): Promise<JournalEntry> {
  const serial = await next(transaction, 'entry')
  const particulars = { order: id ?? null, amount: amount ?? null, memo: memo ?? null }
  const entry = { serial, at: isoTime(clock()), event, domain, key, ...particulars }
  transaction.put(entries, ordinal(serial), entry)
  return entry
}

/** A page of the entries that follow this serial. */
export async function entriesAfter(reader: Reader, serial: number): Promise<JournalEntry[]> {
  return (await reader.range(entries, { after: ordinal(serial), limit: PAGE })).map(([, entry]) => entry)
}
