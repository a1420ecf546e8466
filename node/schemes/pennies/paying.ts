import { messageOf, temporaryReason } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { SALT_BYTES, tagOf } from '../../../bonds/bond-header.ts'
import { type Hash, hashOf } from '../../../bonds/hash.ts'
import { type Reader, type Transaction, table } from '../../store/store.ts'
import { certified, debit, overdrawn, pennyBalanceOf, useFree } from './books.ts'
import { type Party, type PennyContext, transact } from './context.ts'
import { PAYMENT_LIFE, type Payment, type PennyHeader, signPayment } from './payment.ts'
import { dispatch, sent } from './transit.ts'

export interface Sending {
  readonly user: string
  readonly recipient: string
  readonly messageId: string
  readonly digest: Hash
}

const submissions = table<PennyHeader>('penny-submission')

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
  if (paid) await dispatch(transaction, user, payment)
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
  // With no id there is no telling a retry from a new message.
  if (sending.messageId === '') return undefined
  const header = await reader.get(submissions, submissionOf(sending))
  if (header?.payment.receiver !== receiver.key || header.payment.until < clock() + DAY) return undefined
  return (await reader.get(sent, header.payment.id))?.state === 'refunded' ? undefined : header
}

async function receiverOf({ store, keysOf }: PennyContext, domain: string): Promise<Party | Refusal> {
  let refusal = new Refusal('not-taking-part', `${domain} publishes no poebond key`)
  // One domain whose DNS is down must not cost the other recipients their postage.
  const keys = await keysOf(domain).catch((error) => new Refusal(temporaryReason(error), messageOf(error)))
  if (keys instanceof Refusal) return keys
  for (const key of keys) {
    const certificate = await certified(store, key, domain)
    if (!(certificate instanceof Refusal)) return certificate
    refusal = certificate
  }
  return refusal
}
