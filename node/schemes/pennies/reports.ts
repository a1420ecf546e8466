import { csvField } from '../../../base/csv.ts'
import type { Audit } from './audit.ts'
import type { PennyFigures } from './figures.ts'
import type { JournalEntry } from './journal.ts'

type Rows = string[][]

/** A table for each part that has anything to show. */
export function figuresInWords(figures: PennyFigures): Rows[] {
  const { bank, certified, deposit, held, inTransit, selling, peers, orders, asBank } = figures
  const summary = {
    bank: bank.domain,
    certified,
    deposit,
    'held by users': held,
    'in transit': inTransit,
    selling,
  }
  return [
    Object.entries({ ...summary, ...(asBank && { 'issued by the bank': asBank.issued }) }).map((row) =>
      row.map(cell),
    ),
    rowsOf(peers, {
      domain: 'peer',
      certified: 'certified',
      paid: 'paid',
      inTransit: 'in transit',
      received: 'received',
    }),
    rowsOf(orders, { id: 'our order', kind: 'to', amount: 'e-pennies' }),
    rowsOf(asBank?.members ?? [], { domain: 'member', bought: 'bought', sold: 'sold', backing: 'backing' }),
    rowsOf(asBank?.orders ?? [], { id: 'order to rule on', domain: 'from', kind: 'to', amount: 'e-pennies' }),
  ].filter((rows) => rows.length > 1)
}

export function auditInWords({ clean, disagreements, overdrawn, silent }: Audit): string {
  if (clean) return 'Every ISP answered, and all agree.'
  return [
    ...disagreements.map(
      ({ from, to, paid, inTransit, received }) =>
        `${from} and ${to} disagree: ${from} says that it paid ${paid}, with ${inTransit} more in transit, ` +
        `and ${to} that it received ${received}.`,
    ),
    ...overdrawn.map(({ domain, by }) => `${domain} has paid out ${by} more than it ever had.`),
    ...silent.map((domain) => `${domain} did not answer.`),
  ].join('\n')
}

export function entryInWords({ domain, key, event, amount }: JournalEntry): string {
  return `${domain}: ${event}, ${amount === null ? `key ${key}` : `${amount} e-pennies`}`
}

const JOURNAL_COLUMNS = ['serial', 'at', 'event', 'domain', 'key', 'order', 'amount', 'memo'] as const

export function journalAsCsv(entries: readonly JournalEntry[]): string {
  const rows = entries.map((entry) => JOURNAL_COLUMNS.map((name) => csvField(String(entry[name] ?? ''))))
  return [JOURNAL_COLUMNS, ...rows].map((row) => row.join(',')).join('\n')
}

function rowsOf<T>(records: readonly T[], headings: { [Name in keyof T]?: string }): Rows {
  const names = Object.keys(headings) as (keyof T)[]
  return [headings, ...records].map((record) => names.map((name) => cell(record[name])))
}

function cell(value: unknown): string {
  return typeof value === 'boolean' ? (value ? 'yes' : 'no') : String(value)
}
