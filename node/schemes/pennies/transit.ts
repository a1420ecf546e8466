import { Refusal } from '../../../base/refusal.ts'
import type { Key } from '../../../bonds/keys.ts'
import { ordinal, scan, type Transaction, table } from '../../store/store.ts'
import { addToAccount, addToLine, certificates } from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import type { Said } from './notes.ts'
import { KEPT, type Payment } from './payment.ts'

// Only the receiver knows whether a message arrived, so an e-penny in transit moves on its word alone.

interface Sent {
  readonly user: string
  readonly payment: Payment
  readonly state: 'in-transit' | 'taken' | 'refunded'
}

export const sent = table<Sent>('penny-sent')
/** The payments in transit, oldest first. */
const awaited = table<Payment>('penny-awaited')

const placeOf = ({ until, id }: Payment): string => `${ordinal(until)}/${id}`

/** Puts in transit the e-penny that was taken from this user. */
export async function dispatch(transaction: Transaction, user: string, payment: Payment): Promise<void> {
  transaction.put(sent, payment.id, { user, payment, state: 'in-transit' })
  transaction.put(awaited, placeOf(payment), payment)
  await addToLine(transaction, payment.receiver, { inTransit: 1 })
}

export async function hearReceipt(
  transaction: Transaction,
  from: Key,
  { payment: id, taken }: Said<'receipt'>,
): Promise<Refusal | undefined> {
  const record = await transaction.get(sent, id)
  if (record?.payment.receiver !== from) return new Refusal('not-for-us', 'no such payment went to that ISP')
  if (record.state !== 'in-transit') return new Refusal('replayed', 'the payment is settled already')
  const { user, payment } = record
  transaction.put(sent, id, { ...record, state: taken ? 'taken' : 'refunded' }, payment.until + KEPT)
  transaction.delete(awaited, placeOf(payment))
  await addToLine(transaction, from, { inTransit: -1, paid: Number(taken) })
  if (!taken) await addToAccount(transaction, user, { balance: 1 })
  return undefined
}

/** Asks for a receipt for each payment that has run out without one. */
export async function recallOverdue(context: PennyContext, signal?: AbortSignal): Promise<void> {
  for await (const [, payment] of scan(context.store, awaited)) {
    if (payment.until >= context.clock() || signal?.aborted) return
    await transact(context, async (transaction) => {
      const receiver = await transaction.get(certificates, payment.receiver)
      if (receiver) post(context, transaction, receiver, { kind: 'recall', payment })
    })
  }
}
