import { type Reader, type Transaction, table } from '../../store/store.ts'

/** An account with nothing in it has no record, so opening one costs the server nothing. */
const balances = table<number>('ticket-balance')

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
