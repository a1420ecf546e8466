import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { canonicalAddress, mailboxOf as withoutPlusDetail } from '../../../bonds/address.ts'
import { hashOf } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { type Reader, type Store, type Transaction, table } from '../../store/store.ts'
import { ALLOWANCE_KEPT, ERASED, userRecords } from '../../store/user-records.ts'
import { noteChange } from './activity.ts'
import { type PennyContext, post, recordsOf, transact } from './context.ts'
import {
  type Certificate,
  type CreditLine,
  MAX_AMOUNT,
  MAX_MEMBERS,
  type NoteOf,
  ORDER_BYTES,
} from './formats.ts'

// An e-penny at an ISP is in one place: its deposit, a user's account, a sale to the bank, or in transit.

interface Totals {
  readonly deposit: number
  /** The sum of all accounts, and of what their users have asked to cash. */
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

const NEW_ACCOUNT: Account = { balance: 0, granted: 0, day: 0, free: 0 }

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

export function linesOf(reader: Reader): Promise<CreditLine[]> {
  return recordsOf(reader, lines, { limit: MAX_MEMBERS })
}

export async function addToLine(
  transaction: Transaction,
  peer: Key,
  change: Partial<Omit<CreditLine, 'peer'>>,
): Promise<void> {
  const line = (await transaction.get(lines, peer)) ?? { peer, paid: 0, inTransit: 0, received: 0 }
  transaction.put(lines, peer, added(line, change))
}

const keyOf = (address: string): string => hashOf('account', address)

/**
 * The account of an address is that of its mailbox. Version 0.1.0 gave each subaddress its own, under a hash, so such
 * an account is found only when its address is named. It is then counted in, less the `surplus`: what is left in it of
 * a second starting balance.
 */
async function findAccount(reader: Reader, address: string): Promise<{ account: Account; surplus?: number }> {
  const own = (await reader.get(accounts, keyOf(mailboxOf(address)))) ?? NEW_ACCOUNT
  const stranded = await strandedAt(reader, address)
  if (!stranded) return { account: own }
  const surplus = Math.min(stranded.balance, stranded.granted, own.granted)
  const balance = own.balance + stranded.balance - surplus
  return { account: { ...own, balance, granted: Math.max(own.granted, stranded.granted) }, surplus }
}

async function strandedAt(reader: Reader, address: string): Promise<Account | undefined> {
  const mailbox = mailboxOf(address)
  // Under a delimiter that was added later, the account may be another user's. It is never merged.
  if (address === mailbox || withoutPlusDetail(address) !== mailbox) return undefined
  return reader.get(accounts, keyOf(address))
}

/** As `findAccount`, and it stores the merger. The surplus goes back to the deposit. */
export async function openAccount(transaction: Transaction, address: string): Promise<Account> {
  const { account, surplus } = await findAccount(transaction, address)
  if (surplus === undefined) return account
  transaction.delete(accounts, keyOf(address))
  putAccount(transaction, address, account)
  await addToTotals(transaction, { held: -surplus, deposit: surplus })
  return account
}

function putAccount(transaction: Transaction, address: string, account: Account): void {
  transaction.put(accounts, keyOf(mailboxOf(address)), account)
}

/** Moves to their mailboxes the accounts of any subaddresses among these. It yields for each address. */
export async function* mergeSubaddresses(
  store: Store,
  addresses: AsyncIterable<string>,
): AsyncGenerator<unknown> {
  if ((await store.range(accounts, { limit: 1 })).length === 0) return
  for await (const spelled of addresses) {
    const address = canonicalAddress(spelled)
    if (address && (await strandedAt(store, address)))
      await store.transact('pennies', (transaction) => openAccount(transaction, address))
    yield
  }
}

export async function addToAccount(
  transaction: Transaction,
  user: string,
  change: Partial<Pick<Account, 'balance' | 'granted'>>,
): Promise<void> {
  // What comes back to an erased user goes where their balance went.
  if (user === ERASED) return addToTotals(transaction, { deposit: change.balance })
  putAccount(transaction, user, added(await openAccount(transaction, user), change))
  await addToTotals(transaction, { held: change.balance })
}

/** The balance counts `grant`: as much of the starting balance as is still due and the deposit can cover. */
async function balanceWithGrant(
  { startingBalance, freeDaily, clock }: PennyContext,
  reader: Reader,
  user: string,
): Promise<PennyBalance & { grant: number }> {
  const { balance, granted, day, free } = (await findAccount(reader, user)).account
  const grant = Math.max(0, Math.min(startingBalance - granted, (await totalsOf(reader)).deposit))
  const freeLeft = Math.max(0, freeDaily - (day === Math.floor(clock() / DAY) ? free : 0))
  return { balance: balance + grant, freeLeft, grant }
}

export async function pennyBalanceOf(
  context: PennyContext,
  reader: Reader,
  user: string,
): Promise<PennyBalance> {
  const { balance, freeLeft } = await balanceWithGrant(context, reader, user)
  return { balance, freeLeft }
}

/**
 * The starting balance is drawn only by spending more than the account holds. So mail to made-up addresses cannot
 * drain the deposit, even if its e-pennies are returned.
 */
export async function debit(
  context: PennyContext,
  transaction: Transaction,
  user: string,
  amount: number,
): Promise<Refusal | undefined> {
  const { balance, grant } = await balanceWithGrant(context, transaction, user)
  if (balance < amount) return overdrawn(user, balance, amount)
  const drawn = balance - grant < amount ? grant : 0
  await addToTotals(transaction, { deposit: -drawn })
  await addToAccount(transaction, user, { balance: drawn - amount, granted: drawn })
  return undefined
}

async function debitDeposit(transaction: Transaction, amount: number): Promise<Refusal | undefined> {
  const { deposit } = await totalsOf(transaction)
  if (deposit < amount) return overdrawn("the ISP's deposit", deposit, amount)
  await addToTotals(transaction, { deposit: -amount })
  return undefined
}

/** Uses one of today's free messages, if the user has any left. */
export async function useFree(
  context: PennyContext,
  transaction: Transaction,
  user: string,
): Promise<boolean> {
  const account = await openAccount(transaction, user)
  const day = Math.floor(context.clock() / DAY)
  const free = (day === account.day ? account.free : 0) + 1
  if (free > context.freeDaily) return false
  putAccount(transaction, user, { ...account, day, free })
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

export type Side = 'buy' | 'sell'

/** E-pennies for real money, which is paid outside this system. */
interface Trade {
  readonly side: Side
  readonly amount: unknown
  /** The caller's name for it, such as an invoice number. Each is taken once, so a retry is safe. */
  readonly reference?: string
}

type OpenOrder = NoteOf<'buy' | 'sell'>

export const openOrders = table<OpenOrder>('penny-order')
const references = table<true>('penny-reference')

/** A user buys from the ISP's deposit, or cashes in to it. */
export async function tradeWithUser(
  context: PennyContext,
  user: string,
  trade: Trade,
): Promise<PennyBalance | Refusal> {
  const result = await tradeOnce(
    context,
    trade,
    async (transaction, amount) =>
      (await moveForTrade(context, transaction, user, trade.side, amount)) ??
      pennyBalanceOf(context, transaction, user),
  )
  if (!(result instanceof Refusal)) context.log.info({ user, ...trade }, 'e-pennies traded')
  return result
}

/** The books' part of a trade with a user. A refusal changes nothing. */
export async function moveForTrade(
  context: PennyContext,
  transaction: Transaction,
  user: string,
  side: Side,
  amount: number,
): Promise<Refusal | undefined> {
  const isSale = side === 'sell'
  const refusal = await (isSale
    ? debit(context, transaction, user, amount)
    : debitDeposit(transaction, amount))
  if (refusal) return refusal
  if (isSale) await addToTotals(transaction, { deposit: amount })
  else await addToAccount(transaction, user, { balance: amount })
  await noteChange(context, transaction, user, side, amount)
  return undefined
}

/** The ISP buys from the bank, or sells to it. What it offers is set aside until the bank has ruled. */
export function placeOrder(context: PennyContext, trade: Trade): Promise<OpenOrder | Refusal> {
  return tradeOnce(context, trade, async (transaction, amount) => {
    const own = await certified(transaction, context.signer.key, 'this ISP')
    if (own instanceof Refusal) return own
    if (trade.side === 'sell') {
      const refusal = await debitDeposit(transaction, amount)
      if (refusal) return refusal
      await addToTotals(transaction, { selling: amount })
    }
    const order = { kind: trade.side, id: Buffer.from(context.random(ORDER_BYTES)).toString('hex'), amount }
    transaction.put(openOrders, order.id, order)
    post(context, transaction, context.bank, order)
    return order
  })
}

export async function handleRuling(
  transaction: Transaction,
  { id, confirmed }: NoteOf<'ruling'>,
): Promise<Refusal | undefined> {
  const order = await transaction.get(openOrders, id)
  if (!order) return new Refusal('replayed', 'that order is not open')
  const { kind, amount } = order
  transaction.delete(openOrders, id)
  if (kind === 'buy') await addToTotals(transaction, { deposit: confirmed ? amount : 0 })
  else await addToTotals(transaction, { selling: -amount, deposit: confirmed ? 0 : amount })
  return undefined
}

/** Checks a trade's amount, and does the work unless its reference has been used. */
async function tradeOnce<T>(
  context: PennyContext,
  { amount: given, reference }: Trade,
  work: (transaction: Transaction, amount: number) => Promise<T | Refusal>,
): Promise<T | Refusal> {
  const amount = checkAmount(given)
  if (amount instanceof Refusal) return amount
  const key = reference === undefined ? undefined : hashOf('penny-reference', reference)
  return transact(context, async (transaction) => {
    if (key && (await transaction.get(references, key)))
      return new Refusal('replayed', `the reference "${reference}" has been used already`)
    const result = await work(transaction, amount)
    if (key && !(result instanceof Refusal)) transaction.put(references, key, true)
    return result
  })
}

export const accountRecords = userRecords({
  table: accounts,
  what: 'e-penny accounts',
  keyOf,
  lock: () => 'pennies',
  left: (account, { now }) =>
    account.granted > 0 || account.day === Math.floor(now / DAY) ? { ...account, balance: 0 } : undefined,
  why: 'empty and under a hash, so that erasing gives nobody a new starting balance or more free messages',
  keptFor: ALLOWANCE_KEPT,
  onErase: (transaction, { balance }) => addToTotals(transaction, { held: -balance, deposit: balance }),
  warning: ({ balance }) =>
    balance > 0
      ? `Their balance of e-pennies, ${balance}, goes to the ISP's deposit. Pay them for any that they bought or earned.`
      : undefined,
})
