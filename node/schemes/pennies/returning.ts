import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../../bonds/bond-header.ts'
import type { Reader } from '../../store/store.ts'
import { certified } from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import { issue } from './paying.ts'
import { KEPT } from './payment.ts'
import { checkArrival, type PaidMessage, type Received, received } from './receiving.ts'
import { sent } from './transit.ts'

/** After the payment has run out. Well short of `KEPT`, so that its origin still knows whose it was. */
const RETURNABLE = 30 * DAY

/** "Not spam": the recipient pays the e-penny back. Saying so again, or of a free message, moves nothing. */
export function giveBack(context: PennyContext, arrival: PaidMessage): Promise<Refusal | undefined> {
  const { payment: first } = arrival.header
  return transact(context, async (transaction) => {
    const record = await deliveryOf(transaction, arrival)
    if (record instanceof Refusal) return record
    if (!first.paid || (await isReturned(transaction, record))) return undefined
    if (context.clock() > first.until + RETURNABLE) return new Refusal('expired', 'it is too late to return')
    const origin = await certified(transaction, first.origin, domainOf(arrival.sender))
    if (origin instanceof Refusal) return origin
    const tag = tagOf(context.random(SALT_BYTES), arrival.sender, arrival.digest)
    const payment = await issue(context, transaction, arrival.recipient, origin, tag, false)
    if (payment instanceof Refusal) return payment
    transaction.put(received, first.id, { ...record, returnedBy: payment.id }, first.until + KEPT)
    post(context, transaction, origin, { kind: 'return', payment, of: first.id }, payment.until)
    return undefined
  })
}

/** "Spam": the recipient has the e-penny already, so this only says whether that is so. */
export async function keep({ store }: PennyContext, arrival: PaidMessage): Promise<Refusal | undefined> {
  const record = await deliveryOf(store, arrival)
  if (record instanceof Refusal) return record
  return (await isReturned(store, record)) ? new Refusal('returned', 'the e-penny was returned') : undefined
}

async function deliveryOf(reader: Reader, arrival: PaidMessage): Promise<Received | Refusal> {
  const refusal = checkArrival(arrival)
  if (refusal) return refusal
  const record = await reader.get(received, arrival.header.payment.id)
  return record?.deliveries ? record : new Refusal('not-for-us', 'the payment was not taken here')
}

/** A return that never got through has come back, and may be made again. */
async function isReturned(reader: Reader, { returnedBy }: Received): Promise<boolean> {
  return returnedBy !== undefined && (await reader.get(sent, returnedBy))?.state !== 'refunded'
}
