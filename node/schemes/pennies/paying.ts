import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../../bonds/bond.ts'
import { type Hash, hashOf } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { asRefusal } from '../../postage/postage.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { noteChange } from './activity.ts'
import {
  addToAccount,
  addToLine,
  certificates,
  certified,
  debit,
  overdrawn,
  pennyBalanceOf,
  useFree,
} from './books.ts'
import { type Party, type PennyContext, post, transact } from './context.ts'
import {
  type NoteOf,
  PAYMENT_KEPT,
  PAYMENT_LIFE,
  type Payment,
  type PennyHeader,
  signPayment,
} from './formats.ts'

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
  readonly isReturned?: true
}

const submissions = table<PennyHeader>('penny-submission')
export const sent = table<Sent>('penny-sent')
/** The payments in transit, oldest first. */
const unsettled = table<Payment>('penny-awaited')

const unsettledKey = ({ until, id }: Payment): string => `${ordinal(until)}/${id}`

/** A payment is remembered for as long as it is in transit. */
export function putSent(transaction: Transaction, record: Sent): void {
  const { id, until } = record.payment
  transaction.put(sent, id, record, record.state === 'in-transit' ? undefined : until + PAYMENT_KEPT)
}

/** Pays for one recipient, with a free message if there is one. A resubmission gets the same header again. */
export async function pay(context: PennyContext, sending: Sending): Promise<PennyHeader | Refusal> {
  const { user, recipient, digest } = sending
  const receiver = await receiverOf(context, domainOf(recipient))
  if (receiver instanceof Refusal) return receiver
  return transact(context, async (transaction) => {
    const earlier = await reusable(context, transaction, sending, receiver)
    if (earlier) return earlier
    const salt = context.random(SALT_BYTES)
    const payment = await issue(context, transaction, user, receiver, tagOf(salt, recipient, digest), true)
    if (payment instanceof Refusal) return payment
    const header = { payment, salt, digest }
    transaction.put(submissions, submissionOf(sending), header, payment.until)
    return header
  })
}

/** Why `pay` would refuse each of one user's recipients in turn. It spends nothing. */
export async function quote(
  context: PennyContext,
  sendings: readonly Sending[],
): Promise<(Refusal | undefined)[]> {
  const { store, signer } = context
  const own = await certified(store, signer.key, 'this ISP')
  const receivers = await Promise.all(
    sendings.map(({ recipient }) => receiverOf(context, domainOf(recipient))),
  )
  let spent = 0
  const answer = async (sending: Sending, receiver: Party | Refusal): Promise<Refusal | undefined> => {
    if (receiver instanceof Refusal) return receiver
    if (await reusable(context, store, sending, receiver)) return undefined
    if (own instanceof Refusal) return own
    const { balance, freeLeft } = await pennyBalanceOf(context, store, sending.user)
    return ++spent > balance + freeLeft ? overdrawn(sending.user, balance, spent - freeLeft) : undefined
  }
  const answers: (Refusal | undefined)[] = []
  for (const [index, sending] of sendings.entries())
    answers.push(await answer(sending, receivers[index] as Party | Refusal))
  return answers
}

/** Signs a payment, and puts its e-penny in transit. */
export async function issue(
  context: PennyContext,
  transaction: Transaction,
  user: string,
  receiver: Party,
  tag: Hash,
  mayBeFree: boolean,
): Promise<Payment | Refusal> {
  const own = await certified(transaction, context.signer.key, 'this ISP')
  if (own instanceof Refusal) return own
  const paid = !(mayBeFree && (await useFree(context, transaction, user)))
  const refusal = paid ? await debit(context, transaction, user, 1) : undefined
  if (refusal) return refusal
  const until = context.clock() + PAYMENT_LIFE
  const payment = signPayment(context, { bank: context.bank.key, receiver: receiver.key, paid, until, tag })
  if (!paid) return payment
  putSent(transaction, { user, payment, state: 'in-transit' })
  transaction.put(unsettled, unsettledKey(payment), payment)
  await addToLine(transaction, receiver.key, { inTransit: 1 })
  await noteChange(context, transaction, user, 'paid')
  return payment
}

function submissionOf({ user, recipient, messageId, digest }: Sending): Hash {
  return hashOf('penny-submission', user, recipient, messageId, digest)
}

/** The header that this message was given before, if that leaves it a day in which to arrive. */
async function reusable(
  { clock }: PennyContext,
  reader: Reader,
  sending: Sending,
  receiver: Party,
): Promise<PennyHeader | undefined> {
  // With no id, a retry cannot be told from a new message.
  if (sending.messageId === '') return undefined
  const header = await reader.get(submissions, submissionOf(sending))
  if (header?.payment.receiver !== receiver.key || header.payment.until < clock() + DAY) return undefined
  return (await reader.get(sent, header.payment.id))?.state === 'refunded' ? undefined : header
}

async function receiverOf({ store, keysOf }: PennyContext, domain: string): Promise<Party | Refusal> {
  let refusal = new Refusal('not-taking-part', `${domain} publishes no poebond key`)
  // One domain whose DNS is down must not cost the other recipients their postage.
  const keys = await keysOf(domain).catch(asRefusal)
  if (keys instanceof Refusal) return keys
  for (const key of keys) {
    const certificate = await certified(store, key, domain)
    if (!(certificate instanceof Refusal)) return certificate
    refusal = certificate
  }
  return refusal
}

/** Only the receiver knows whether a message arrived, so its receipt alone settles an e-penny in transit. */
export async function handleReceipt(
  context: PennyContext,
  transaction: Transaction,
  from: Key,
  { payment: id, taken }: NoteOf<'receipt'>,
): Promise<Refusal | undefined> {
  const record = await transaction.get(sent, id)
  if (record?.payment.receiver !== from) return new Refusal('not-for-us', 'no such payment went to that ISP')
  if (record.state !== 'in-transit') return new Refusal('replayed', 'the payment is settled already')
  const { user, payment } = record
  putSent(transaction, { ...record, state: taken ? 'taken' : 'refunded' })
  transaction.delete(unsettled, unsettledKey(payment))
  await addToLine(transaction, from, { inTransit: -1, paid: Number(taken) })
  if (taken) return undefined
  await addToAccount(transaction, user, { balance: 1 })
  await noteChange(context, transaction, user, 'refunded')
  return undefined
}

/** Asks for a receipt for each payment that has run out without one. */
export async function recallOverdue(context: PennyContext, signal?: AbortSignal): Promise<void> {
  for await (const [, payment] of scan(context.store, unsettled)) {
    if (payment.until >= context.clock() || signal?.aborted) return
    await transact(context, async (transaction) => {
      const receiver = await transaction.get(certificates, payment.receiver)
      if (receiver) post(context, transaction, receiver, { kind: 'recall', payment })
    })
  }
}
