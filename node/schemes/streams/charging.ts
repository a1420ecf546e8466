import { DAY, type Seconds } from '../../../base/time.ts'
import { hashed, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { changeAccount, type StreamAccount, termsOf } from './account.ts'
import { type MessageName, saveCarrier, wasReported } from './penalties.ts'
import type { StreamContext, StreamTerms } from './rules.ts'
import {
  allocate,
  carry,
  newStream,
  type Portion,
  RECIPIENT,
  type Stream,
  sum,
  takeBack,
  whenRoomFor,
} from './stream.ts'

/** Without a limit, one payment would send a message to its recipient any number of times. */
export const FREE_RETRIES = 10
/** As long as a mail server keeps trying (RFC 5321 section 4.5.4.1). */
const RETRY_TIME = 5 * DAY
/** Of one message that goes out in many submissions, the latest recipients are kept. */
const REMEMBERED = 2000

/** An older record does not name its `account`. */
const paidMessages = table<{
  account?: string
  until: Seconds
  left: [recipient: string, retries: number][]
}>('stream-retry')

/** A message that an account wants to send. */
export interface StreamSubmission extends MessageName {
  readonly account: string
  readonly digest: string
  /** Distinct, and in one spelling. */
  readonly recipients: readonly string[]
  /** What each recipient weighs: `RECIPIENT` for ordinary mail. */
  readonly risk: number
  /** Whether a complaint could name it. If not, a retry cannot be told from a new message with the same text. */
  readonly isTraceable: boolean
}

/** Why a submission cannot go. */
export type Shortfall =
  /** `mayGoFree` is false if even a free stream has to pay for it. */
  | { readonly kind: 'tokens'; readonly tokens: number; readonly mayGoFree: boolean }
  | { readonly kind: 'full'; readonly until: Seconds }
  | { readonly kind: 'too-large'; readonly recipients: number }

/** All that a refund needs. */
interface Charge {
  /** With only the recipients that were charged for. */
  readonly submission: StreamSubmission
  readonly at: Seconds
  readonly portions: readonly Portion[]
  /** The tokens that were taken. In log mode they can be fewer than the portions ask. */
  readonly tokens: number
}

/** In log mode a submission goes in spite of a shortfall. A retry goes with no charge. */
export interface ChargeResult {
  readonly goes: boolean
  readonly shortfall?: Shortfall
  readonly charge?: Charge
}

/** Charges for all of a submission's recipients, or for none. */
export function submit(context: StreamContext, submission: StreamSubmission): Promise<ChargeResult> {
  return changeAccount(context, submission.account, async (account, transaction): Promise<ChargeResult> => {
    const now = context.clock()
    const terms = termsOf(context.rules, account)
    if (terms.mode === 'off') return { goes: true }
    // Only one report of a message is counted, so mail that reuses a reported id risks nothing, and must pay.
    const mayGoFree = submission.isTraceable && !(await wasReported(transaction, submission))
    const retries = submission.isTraceable ? await retriesOf(transaction, submission, now) : undefined
    const fresh = submission.recipients.filter((recipient) => !retries?.covers(recipient))
    const weight = fresh.length * submission.risk
    const portions = allocate(account.streams, account.nextStream, { weight, mayGoFree }, terms)
    const shortfall = portions
      ? tokenShortfall(account, portions, mayGoFree)
      : roomShortfall(account, weight, submission.risk, terms)
    if (shortfall) {
      account.tally.refusals++
      account.refusedAt = now
      if (terms.mode === 'enforce') return { goes: false, shortfall }
    }

    retries?.noteSent(submission.recipients)
    account.tally.recipients += fresh.length
    if (!portions?.length) return { goes: true, shortfall }
    const carrier = { account: account.name, stream: pickStream(context, portions) }
    saveCarrier(context, transaction, submission, carrier)
    const tokens = book(account, portions, terms, now)
    const charge = { submission: { ...submission, recipients: fresh }, at: now, portions, tokens }
    return { goes: true, shortfall, charge }
  })
}

/** For a message that was charged for and then did not leave. Call it once. */
export function refundCharge(context: StreamContext, charge: Charge): Promise<void> {
  const { submission } = charge
  return changeAccount(context, submission.account, async (account, transaction) => {
    const retries = await retriesOf(transaction, submission, context.clock())
    // A retry that overtook the message has gone on this payment.
    if (submission.recipients.some(retries.hasRetried)) return
    retries.forget(submission.recipients)
    const terms = termsOf(context.rules, account)
    const unused = charge.portions.map((portion) => {
      const stream = account.streams.find(({ id }) => id === portion.stream)
      return stream ? takeBack(stream, portion, terms, charge.at) : 0
    })
    const tokens = Math.min(charge.tokens, sum(unused))
    account.tokens += tokens
    account.tally.tokensSpent -= tokens
    account.tally.recipients -= submission.recipients.length
    account.streams = account.streams.filter(({ awarded, payments }) => awarded || payments > 0)
  })
}

const tokensOf = (portions: readonly Portion[]): number => sum(portions.map(({ tokens }) => tokens))

function tokenShortfall(
  account: StreamAccount,
  portions: readonly Portion[],
  mayGoFree: boolean,
): Shortfall | undefined {
  const due = tokensOf(portions)
  if (due <= Math.max(0, account.tokens)) return undefined
  return { kind: 'tokens', tokens: due - account.tokens, mayGoFree }
}

function roomShortfall(account: StreamAccount, weight: number, risk: number, terms: StreamTerms): Shortfall {
  const until = whenRoomFor(account.streams, weight, terms)
  if (until !== undefined) return { kind: 'full', until }
  return { kind: 'too-large', recipients: Math.floor((terms.maxStreams * terms.daily * RECIPIENT) / risk) }
}

/** Returns the tokens that it took. In log mode, those that the account lacks are forgiven. */
function book(
  account: StreamAccount,
  portions: readonly Portion[],
  terms: StreamTerms,
  now: Seconds,
): number {
  const tokens = Math.min(tokensOf(portions), Math.max(0, account.tokens))
  account.tokens -= tokens
  account.tally.tokensSpent += tokens
  for (const portion of portions)
    carry(account.streams.find(({ id }) => id === portion.stream) ?? openStream(account), portion, terms, now)
  return tokens
}

function openStream(account: StreamAccount): Stream {
  const stream = newStream(account.nextStream++, false)
  account.streams.push(stream)
  return stream
}

/** A report does not say who made it. Of several streams, the one that carried a random recipient is blamed. */
function pickStream({ random }: StreamContext, portions: readonly Portion[]): number {
  const total = sum(portions.map(({ weight }) => weight))
  let point = portions.length > 1 ? Buffer.from(random(6)).readUIntBE(0, 6) % total : 0
  const drawn = portions.find(({ weight }) => {
    point -= weight
    return point < 0
  })
  return (drawn as Portion).stream
}

/** For whom a message has been paid, and how often it may go to each again. The account's lock guards it. */
async function retriesOf(transaction: Transaction, message: StreamSubmission, now: Seconds) {
  const key = hashed(message.account, message.name, message.digest)
  const found = await transaction.get(paidMessages, key)
  const current = found && now < found.until ? found : { until: now + RETRY_TIME, left: [] }
  const { until } = current
  const left = new Map(current.left)
  const save = (): void =>
    transaction.put(
      paidMessages,
      key,
      { account: message.account, until, left: [...left].slice(-REMEMBERED) },
      until,
    )
  return {
    covers: (recipient: string): boolean => Boolean(left.get(recipient)),
    hasRetried: (recipient: string): boolean => (left.get(recipient) ?? FREE_RETRIES) < FREE_RETRIES,
    noteSent(recipients: readonly string[]): void {
      for (const recipient of recipients) left.set(recipient, (left.get(recipient) || FREE_RETRIES + 1) - 1)
      save()
    },
    forget(recipients: readonly string[]): void {
      for (const recipient of recipients) left.delete(recipient)
      save()
    },
  }
}

export const retryRecords = userRecords({
  table: paidMessages,
  what: 'lists of the recipients for whom a message was charged',
  names: ({ account }) => [account],
})
