import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { hashOf } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import type { PennyContext } from './context.ts'
import { type Certificate, type CreditLine, MAX_AMOUNT, MAX_MEMBERS } from './notes.ts'

// An e-penny at an ISP is in one place: its deposit, a user's account, a sale to the bank, or in transit.

export interface Totals {
  readonly deposit: number
  /** The sum of all accounts. */
  readonly held: number
  /** Offered to the bank, which has not yet ruled. */
  readonly selling: number
}

interface Account {
  readonly balance: number
  /** How much of the starting balance has been drawn from the deposit. */
  readonly granted: number
  /** The day of the last free message, and how many went on it. */
  readonly day: number
  readonly free: number
}

export interface PennyBalance {
  readonly balance: number
  readonly freeLeft: number
}

const totals = table<Totals>('penny-totals')
const accounts = table<Account>('penny-account')
const lines = table<CreditLine>('penny-line')
export const certificates = table<Certificate>('penny-certificate')

export async function totalsOf(reader: Reader): Promise<Totals> {
  return (await reader.get(totals, 'all')) ?? { deposit: 0, held: 0, selling: 0 }
}

export async function addToTotals(transaction: Transaction, change: Partial<Totals>): Promise<void> {
  transaction.put(totals, 'all', added(await totalsOf(transaction), change))
}

export async function linesOf(reader: Reader): Promise<CreditLine[]> {
  return (await reader.range(lines, { limit: MAX_MEMBERS })).map(([, line]) => line)
}

export async function addToLine(
  transaction: Transaction,
  peer: Key,
  change: Partial<Omit<CreditLine, 'peer'>>,
): Promise<void> {
  const line = (await transaction.get(lines, peer)) ?? { peer, paid: 0, inTransit: 0, received: 0 }
  transaction.put(lines, peer, added(line, change))
}

async function accountOf(reader: Reader, user: string): Promise<Account> {
  return (await reader.get(accounts, hashOf('account', user))) ?? { balance: 0, granted: 0, day: 0, free: 0 }
}

export async function addToAccount(
  transaction: Transaction,
  user: string,
  change: Partial<Pick<Account, 'balance' | 'granted'>>,
): Promise<void> {
  transaction.put(accounts, hashOf('account', user), added(await accountOf(transaction, user), change))
  await addToTotals(transaction, { held: change.balance })
}

/** The balance counts `grant`: as much of the starting balance as is still due and the deposit can cover. */
async function standingOf(
  { startingBalance, freeDaily, clock }: PennyContext,
  reader: Reader,
  user: string,
): Promise<PennyBalance & { grant: number }> {
  const { balance, granted, day, free } = await accountOf(reader, user)
  const grant = Math.max(0, Math.min(startingBalance - granted, (await totalsOf(reader)).deposit))
  const freeLeft = Math.max(0, freeDaily - (day === Math.floor(clock() / DAY) ? free : 0))
  return { balance: balance + grant, freeLeft, grant }
}

export async function pennyBalanceOf(
  context: PennyContext,
  reader: Reader,
  user: string,
): Promise<PennyBalance> {
  const { balance, freeLeft } = await standingOf(context, reader, user)
  return { balance, freeLeft }
}

/** Only spending draws the starting balance, so mail to made-up addresses cannot drain the deposit. */
export async function debit(
  context: PennyContext,
  transaction: Transaction,
  user: string,
  amount: number,
): Promise<Refusal | undefined> {
  const { balance, grant } = await standingOf(context, transaction, user)
  if (balance < amount) return overdrawn(user, balance, amount)
  await addToTotals(transaction, { deposit: -grant })
  await addToAccount(transaction, user, { balance: grant - amount, granted: grant })
  return undefined
}

/** Uses one of today's free messages, if the user has any left. */
export async function useFree(
  context: PennyContext,
  transaction: Transaction,
  user: string,
): Promise<boolean> {
  const account = await accountOf(transaction, user)
  const day = Math.floor(context.clock() / DAY)
  const free = (day === account.day ? account.free : 0) + 1
  if (free > context.freeDaily) return false
  transaction.put(accounts, hashOf('account', user), { ...account, day, free })
  return true
}

export function overdrawn(holder: string, has: number, amount: number): Refusal {
  return new Refusal('overdrawn', `${holder} has ${has} e-pennies, and this takes ${amount}`)
}

export function checkAmount(amount: unknown): number | Refusal {
  if (typeof amount === 'number' && Number.isInteger(amount) && 1 <= amount && amount <= MAX_AMOUNT)
    return amount
  const given = JSON.stringify(amount) ?? 'nothing'
  return new Refusal('bad-amount', `an amount is a whole number from 1 to ${MAX_AMOUNT}, not ${given}`)
}

/** The ISP's certificate, if it has one that is not withdrawn. */
export async function certified(reader: Reader, key: Key, name: string): Promise<Certificate | Refusal> {
  const certificate = await reader.get(certificates, key)
  if (certificate?.certified) return certificate
  const state = certificate ? 'has withdrawn the certificate of' : 'has not certified'
  return new Refusal('uncertified', `the bank ${state} ${name}`)
}

function added<T extends object>(record: T, change: { [Name in keyof T]?: number }): T {
  const sums = Object.entries<number | undefined>(change).map(([name, amount = 0]) => [
    name,
    Number(record[name as keyof T]) + amount,
  ])
  return { ...record, ...Object.fromEntries(sums) }
}
