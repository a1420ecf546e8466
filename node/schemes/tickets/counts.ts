import { type Reader, type Transaction, table } from '../../store/store.ts'

/** Of this issuer's own tickets, since its store was made. */
export interface TicketCounts {
  readonly kits: number
  /** Tickets drawn from a balance. */
  readonly prepaid: number
  readonly granted: number
  readonly cancelled: number
  readonly refunded: number
}

const counts = table<TicketCounts>('ticket-counts')
const NONE: TicketCounts = { kits: 0, prepaid: 0, granted: 0, cancelled: 0, refunded: 0 }

export async function readCounts(reader: Reader): Promise<TicketCounts> {
  return (await reader.get(counts, 'all')) ?? NONE
}

/** Its lock is the last that any transaction takes. */
export async function addToCounts(transaction: Transaction, more: Partial<TicketCounts>): Promise<void> {
  if (!Object.values(more).some((count) => count > 0)) return
  await transaction.lock(counts.name)
  const sums = { ...(await readCounts(transaction)) }
  for (const [name, count] of Object.entries(more)) sums[name as keyof TicketCounts] += count
  transaction.put(counts, 'all', sums)
}
