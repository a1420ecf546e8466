import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, isoTime, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../../bonds/bond.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { onlyRefusal } from '../../../tickets/answers.ts'
import { MAX_DELIVERIES } from '../../postage/postage.ts'
import { useQuotas } from '../../store/quota.ts'
import { type Reader, type Transaction, table, type Writer } from '../../store/store.ts'
import { noteChange } from './activity.ts'
import { addToAccount, addToLine, certificates, certified } from './books.ts'
import { type PennyContext, post, transact } from './context.ts'
import {
  isSigned,
  type NoteOf,
  PAYMENT_KEPT,
  PAYMENT_LIFE,
  type Payment,
  type PennyHeader,
} from './formats.ts'
import { issue, putSent, sent } from './paying.ts'

export interface PaidMessage {
  readonly header: PennyHeader
  readonly sender: string
  readonly recipient: string
  readonly digest: Hash
}

interface Received {
  /** Zero if the origin recalled it first, and then it can never be taken. */
  readonly deliveries: number
  /** The payment by which its e-penny was returned. */
  readonly returnedBy?: Hash
}

/** How many payments that never came one ISP may recall in an hour. The answer to each waits in the outbox for an hour. */
const HOURLY_RECALLS = 1000

/** Counted from the payment's expiry. It is well below `PAYMENT_KEPT`, so that its origin still knows who paid. */
const RETURNABLE = 30 * DAY

const PREMATURE = new Refusal('premature', 'the payment is dated in the future')

export const received = table<Received>('penny-received')
/**
 * By origin, the latest expiry of any payment that it has recalled. Its payments that run out by then and were not
 * taken are void. An origin recalls all that have run out, so one number does for any number of recalls.
 */
const voidedUntil = table<Seconds>('penny-voided')

/** Whether the header is about this message and this recipient. */
function checkArrival({ header, recipient, digest }: PaidMessage): Refusal | undefined {
  if (header.payment.tag !== tagOf(header.salt, recipient, header.digest))
    return new Refusal('not-for-us', 'the message has payments, but none for this recipient')
  if (header.digest !== digest) return new Refusal('altered', 'the message was changed after it was paid for')
  return undefined
}

/** Why a message has not paid, if it has not. It only reads. */
export async function checkPaid(context: PennyContext, arrival: PaidMessage): Promise<Refusal | undefined> {
  const { payment } = arrival.header
  const refusal = checkArrival(arrival) ?? checkPayment(context, payment)
  if (refusal) return refusal
  const domain = domainOf(arrival.sender)
  if (!(await context.keysOf(domain)).includes(payment.origin))
    return new Refusal('unknown-key', `${domain} does not publish the key that signed the payment`)
  return onlyRefusal(await findTakeable(context.store, payment, domain))
}

/** Records the delivery of a message that `checkPaid` has passed. The first one credits the recipient. */
export function deliver(
  context: PennyContext,
  { header, sender, recipient }: PaidMessage,
  writer?: Writer,
): Promise<Refusal | undefined> {
  const domain = domainOf(sender)
  return transact(
    context,
    (transaction) => take(context, transaction, header.payment, recipient, domain),
    writer,
  )
}

/** `checkPaid` and `deliver` in one step. */
export async function receive(context: PennyContext, arrival: PaidMessage): Promise<Refusal | undefined> {
  return (await checkPaid(context, arrival)) ?? deliver(context, arrival)
}

/** A return is a payment like any other, but it comes in a note, for whoever paid first. */
export async function handleReturn(
  context: PennyContext,
  transaction: Transaction,
  from: Key,
  { payment, of }: NoteOf<'return'>,
): Promise<Refusal | undefined> {
  const first = await transaction.get(sent, of)
  if (first?.payment.receiver !== from || payment.origin !== from || !payment.paid)
    return new Refusal('not-for-us', 'that returns no payment of ours')
  if (first.isReturned || (await transaction.get(received, payment.id)))
    return new Refusal('replayed', 'the return is settled')
  const refusal =
    checkPayment(context, payment) ??
    (await take(context, transaction, payment, first.user, 'the returning ISP'))
  if (!refusal) putSent(transaction, { ...first, isReturned: true })
  return refusal
}

/** Gives the final answer on whether a payment was taken. No clock decides it, so the two ISPs cannot both keep it. */
export async function handleRecall(
  context: PennyContext,
  transaction: Transaction,
  from: Key,
  { payment }: NoteOf<'recall'>,
): Promise<Refusal | undefined> {
  if (payment.origin !== from) return new Refusal('wrong-key', 'only its origin can recall a payment')
  if (!payment.paid) return new Refusal('malformed', 'a free message has no e-penny to recall')
  const origin = await transaction.get(certificates, from)
  if (!origin) return new Refusal('uncertified', 'the bank has not certified that ISP')
  const record = await recordOf(transaction, payment)
  if (record instanceof Refusal) return record
  // The origin asks each hour until it is answered, so these refusals and a lapsed receipt only delay it.
  const now = context.clock()
  const taken = !!record?.deliveries
  if (!taken) {
    if (payment.until > now + PAYMENT_LIFE + HOUR) return PREMATURE
    const quota = { of: ['penny-recalls', from], most: HOURLY_RECALLS, per: HOUR }
    if (!(await useQuotas(context.store, now, [quota])))
      return new Refusal('rate-limited', 'that ISP has recalled enough payments for one hour')
    if (!record) transaction.put(voidedUntil, from, payment.until)
  }
  const receipt = { kind: 'receipt', payment: payment.id, taken } as const
  post(context, transaction, origin, receipt, taken ? undefined : now + HOUR)
  return undefined
}

function checkPayment(context: PennyContext, payment: Payment): Refusal | undefined {
  const { bank, receiver, until } = payment
  const now = context.clock()
  if (receiver !== context.signer.key) return new Refusal('not-for-us', 'the payment is for another ISP')
  if (bank !== context.bank.key)
    return new Refusal('uncertified', "the payment is in another bank's e-pennies")
  if (until < now) return new Refusal('expired', `the payment ran out at ${isoTime(until)}`)
  if (until > now + PAYMENT_LIFE + HOUR) return PREMATURE
  if (!isSigned(context, payment)) return new Refusal('bad-signature', 'its origin did not sign the payment')
  return undefined
}

async function findTakeable(reader: Reader, payment: Payment, originName: string) {
  const origin = await certified(reader, payment.origin, originName)
  if (origin instanceof Refusal) return origin
  const record = await recordOf(reader, payment)
  if (record instanceof Refusal) return record
  if (record?.deliveries === 0) return new Refusal('expired', 'the payment has gone back to its sender')
  if ((record?.deliveries ?? 0) >= MAX_DELIVERIES)
    return new Refusal('replayed', `the message has been delivered ${MAX_DELIVERIES} times already`)
  return { origin, record }
}

async function take(
  context: PennyContext,
  transaction: Transaction,
  payment: Payment,
  user: string,
  originName: string,
): Promise<Refusal | undefined> {
  const found = await findTakeable(transaction, payment, originName)
  if (found instanceof Refusal) return found
  const { origin, record } = found
  const deliveries = (record?.deliveries ?? 0) + 1
  transaction.put(received, payment.id, { ...record, deliveries }, payment.until + PAYMENT_KEPT)
  if (record || !payment.paid) return undefined
  await addToAccount(transaction, user, { balance: 1 })
  await noteChange(context, transaction, user, 'received')
  await addToLine(transaction, origin.key, { received: 1 })
  post(context, transaction, origin, { kind: 'receipt', payment: payment.id, taken: true })
  return undefined
}

/** The record of a payment. It is `undefined` only if the payment was never taken, and is not void. */
async function recordOf(reader: Reader, payment: Payment): Promise<Received | undefined | Refusal> {
  const { id, origin, paid, until } = payment
  const record = await reader.get(received, id)
  if (record) return record
  if ((await reader.sweptUntil()) >= until + PAYMENT_KEPT)
    return new Refusal('expired', 'the payment is too old to be remembered')
  return paid && until <= ((await reader.get(voidedUntil, origin)) ?? 0) ? { deliveries: 0 } : undefined
}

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
    transaction.put(received, first.id, { ...record, returnedBy: payment.id }, first.until + PAYMENT_KEPT)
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
