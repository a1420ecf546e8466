import { domainOf } from '../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../bonds/bond-header.ts'
import { Refusal } from '../../bonds/refusal.ts'
import { DAY } from '../../bonds/time.ts'
import type { Reader } from '../store/store.ts'
import { certified } from './books.ts'
import { type House, post, transact } from './house.ts'
import { issue, sent } from './paying.ts'
import { KEPT } from './payment.ts'
import { type Arrival, checkArrival, received } from './receiving.ts'

/** After the payment has run out. Well short of `KEPT`, so that its origin still knows whose it was. */
const RETURNABLE = 30 * DAY

const NOT_TAKEN = new Refusal('not-for-us', 'no delivery of this payment was recorded here')

/** "Not spam": the recipient pays the e-penny back. Saying so again, or of a free message, moves nothing. */
export function giveBack(house: House, arrival: Arrival): Promise<Refusal | undefined> {
  const { payment: first } = arrival.header
  return transact(house, async (transaction) => {
    const record = await transaction.get(received, first.id)
    if (!record?.deliveries) return checkArrival(arrival) ?? NOT_TAKEN
    const refusal = checkArrival(arrival)
    if (refusal || !first.paid || (await isReturned(transaction, record.returnedBy))) return refusal
    if (house.clock() > first.until + RETURNABLE) return new Refusal('expired', 'it is too late to return')
    const origin = await certified(transaction, first.origin, domainOf(arrival.sender))
    if (origin instanceof Refusal) return origin
    const tag = tagOf(house.random(SALT_BYTES), arrival.sender, arrival.digest)
    const payment = await issue(house, transaction, arrival.recipient, origin, tag, false)
    if (payment instanceof Refusal) return payment
    transaction.put(received, first.id, { ...record, returnedBy: payment.id }, first.until + KEPT)
    post(house, transaction, origin, { kind: 'return', payment, of: first.id }, payment.until)
    return undefined
  })
}

/** "Spam": the recipient has the e-penny already, so this only says whether that is so. */
export async function keep({ store }: House, arrival: Arrival): Promise<Refusal | undefined> {
  const record = await store.get(received, arrival.header.payment.id)
  if (!record?.deliveries) return checkArrival(arrival) ?? NOT_TAKEN
  const isGone = await isReturned(store, record.returnedBy)
  return checkArrival(arrival) ?? (isGone ? new Refusal('returned', 'the e-penny was returned') : undefined)
}

/** A return that never got through has come back, and may be made again. */
async function isReturned(reader: Reader, by: string | undefined): Promise<boolean> {
  return by !== undefined && (await reader.get(sent, by))?.state !== 'refunded'
}
