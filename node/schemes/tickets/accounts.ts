import { type Reader, type Transaction, table } from '../../store/store.ts'

/** An account with nothing in it has no record, so opening one costs the server nothing. */
export const balances = table<number>('ticket-balance')

export function accountLock(account: string): string {
  return `ticket-account/${account}`
}

export async function ticketBalance(reader: Reader, account: string): Promise<number> {
  return (await reader.get(balances, account)) ?? 0
}

/** Resolves to the new balance. */
export async function addToBalance(
  transaction: Transaction,
  account: string,
  change: number,
): Promise<number> {
  await transaction.lock(accountLock(account))
  const balance = (await ticketBalance(transaction, account)) + change
  if (balance === 0) transaction.delete(balances, account)
  else transaction.put(balances, account, balance)
  return balance
}

const NONE = {
  kits: 0,
  /** Tickets drawn from a balance. */
  prepaid: 0,
  granted: 0,
  cancelled: 0,
  refunded: 0,
}

/** Counts of this issuer's own tickets, since its store was made. */
type TicketCounts = typeof NONE
const counts = table<TicketCounts>('ticket-counts')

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
