import { Refusal } from '../../../base/refusal.ts'
import { hashOf } from '../../../bonds/hash.ts'
import { type Transaction, table } from '../../store/store.ts'
import {
  addToAccount,
  addToTotals,
  certified,
  checkAmount,
  debit,
  overdrawn,
  type PennyBalance,
  pennyBalanceOf,
  totalsOf,
} from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import { ORDER_BYTES, type Said } from './notes.ts'

/** E-pennies against real money, which changes hands elsewhere. */
export interface Trade {
  readonly side: 'buy' | 'sell'
  readonly amount: unknown
  /** The caller's name for it, such as an invoice number. Each is taken once, so a retry is safe. */
  readonly reference?: string
}

export type OpenOrder = Said<'buy' | 'sell'>

export const openOrders = table<OpenOrder>('penny-order')
const references = table<true>('penny-reference')

/** A user buys from the ISP's deposit, or cashes in to it. */
export async function tradeWithUser(
  context: PennyContext,
  user: string,
  trade: Trade,
): Promise<PennyBalance | Refusal> {
  const result = await once(context, trade, async (transaction, amount) => {
    if (trade.side === 'sell') {
      const refusal = await debit(context, transaction, user, amount)
      if (refusal) return refusal
      await addToTotals(transaction, { deposit: amount })
    } else {
      const { deposit } = await totalsOf(transaction)
      if (deposit < amount) return overdrawn("the ISP's deposit", deposit, amount)
      await addToTotals(transaction, { deposit: -amount })
      await addToAccount(transaction, user, { balance: amount })
    }
    return pennyBalanceOf(context, transaction, user)
  })
  if (!(result instanceof Refusal)) context.log.info({ user, ...trade }, 'e-pennies traded')
  return result
}

/** The ISP buys from the bank, or sells to it. What it offers is set aside until the bank has ruled. */
export function placeOrder(context: PennyContext, trade: Trade): Promise<OpenOrder | Refusal> {
  return once(context, trade, async (transaction, amount) => {
    const own = await certified(transaction, context.signer.key, 'this ISP')
    if (own instanceof Refusal) return own
    if (trade.side === 'sell') {
      const { deposit } = await totalsOf(transaction)
      if (deposit < amount) return overdrawn("the ISP's deposit", deposit, amount)
      await addToTotals(transaction, { deposit: -amount, selling: amount })
    }
    const order = { kind: trade.side, id: Buffer.from(context.random(ORDER_BYTES)).toString('hex'), amount }
    transaction.put(openOrders, order.id, order)
    post(context, transaction, context.bank, order)
    return order
  })
}

export async function hearRuling(
  transaction: Transaction,
  { id, confirmed }: Said<'ruling'>,
): Promise<Refusal | undefined> {
  const order = await transaction.get(openOrders, id)
  if (!order) return new Refusal('replayed', 'that order is not open')
  const { kind, amount } = order
  transaction.delete(openOrders, id)
  if (kind === 'buy') await addToTotals(transaction, { deposit: confirmed ? amount : 0 })
  else await addToTotals(transaction, { selling: -amount, deposit: confirmed ? 0 : amount })
  return undefined
}

async function once<T>(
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
