import { domainOf } from '../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../bonds/bond-header.ts'
import { type Hash, hashOf } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import { Refusal } from '../../bonds/refusal.ts'
import { DAY } from '../../bonds/time.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../store/store.ts'
import { addToAccount, addToLine, certificates, certified, debit, useFree } from './books.ts'
import { type House, type Party, post, transact } from './house.ts'
import type { Said } from './notes.ts'
import { KEPT, PAYMENT_LIFE, type Payment, type PennyHeader, signPayment } from './payment.ts'

// Only the receiver knows whether a message arrived, so an e-penny in transit moves on its word alone.

export interface Sending {
  readonly user: string
  readonly recipient: string
  readonly messageId: string
  readonly digest: Hash
}

interface Sent {
  readonly user: string
  readonly payment: Payment
  readonly state: 'in-transit' | 'taken' | 'refunded'
}

export const sent = table<Sent>('penny-sent')
/** The payments in transit, oldest first. */
const awaited = table<Payment>('penny-awaited')
const submissions = table<PennyHeader>('penny-submission')

const placeOf = ({ until, id }: Payment): string => `${ordinal(until)}/${id}`

/** Pays for one recipient, with a free message if there is one. A resubmission gets the same header again. */
export async function pay(house: House, sending: Sending): Promise<PennyHeader | Refusal> {
  const { user, recipient, messageId, digest } = sending
  const receiver = await receiverOf(house, domainOf(recipient))
  if (receiver instanceof Refusal) return receiver
  const submission = hashOf('penny-submission', user, recipient, messageId, digest)
  return transact(house, async (transaction) => {
    const earlier = await transaction.get(submissions, submission)
    if (earlier?.payment.receiver === receiver.key && (await isOpen(house, transaction, earlier.payment)))
      return earlier
    const salt = house.random(SALT_BYTES)
    const payment = await issue(house, transaction, user, receiver, tagOf(salt, recipient, digest), true)
    if (payment instanceof Refusal) return payment
    const header = { payment, salt, digest }
    transaction.put(submissions, submission, header, payment.until)
    return header
  })
}

/** Signs a payment, and puts its e-penny in transit. */
export async function issue(
  house: House,
  transaction: Transaction,
  user: string,
  receiver: Party,
  tag: Hash,
  mayBeFree: boolean,
): Promise<Payment | Refusal> {
  const own = await certified(transaction, house.signer.key, 'this ISP')
  if (own instanceof Refusal) return own
  const paid = !(mayBeFree && (await useFree(house, transaction, user)))
  const refusal = paid ? await debit(house, transaction, user, 1) : undefined
  if (refusal) return refusal
  const until = house.clock() + PAYMENT_LIFE
  const payment = signPayment(house, { bank: house.bank.key, receiver: receiver.key, paid, until, tag })
  if (!paid) return payment
  transaction.put(sent, payment.id, { user, payment, state: 'in-transit' })
  transaction.put(awaited, placeOf(payment), payment)
  await addToLine(transaction, receiver.key, { inTransit: 1 })
  return payment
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
export async function recallOverdue(house: House, signal?: AbortSignal): Promise<void> {
  for await (const [, payment] of scan(house.store, awaited)) {
    if (payment.until >= house.clock() || signal?.aborted) return
    await transact(house, async (transaction) => {
      const receiver = await transaction.get(certificates, payment.receiver)
      if (receiver) post(house, transaction, receiver, { kind: 'recall', payment })
    })
  }
}

/** Whether a message that leaves with it now has a day in which to arrive. */
async function isOpen({ clock }: House, reader: Reader, { id, until }: Payment): Promise<boolean> {
  return clock() + DAY <= until && (await reader.get(sent, id))?.state !== 'refunded'
}

async function receiverOf({ store, keysOf }: House, domain: string): Promise<Party | Refusal> {
  let refusal = new Refusal('not-taking-part', `${domain} publishes no poebond key`)
  for (const key of await keysOf(domain)) {
    const certificate = await certified(store, key, domain)
    if (!(certificate instanceof Refusal)) return certificate
    refusal = certificate
  }
  return refusal
}
