import type { Seconds } from '../../../base/time.ts'
import { changeAccount, type StreamAccount, termsOf } from './account.ts'
import { type Exact, retriesOf } from './retries.ts'
import type { StreamContext, StreamTerms } from './rules.ts'
import {
  carry,
  newStream,
  RECIPIENT,
  type Share,
  type Stream,
  shareOut,
  sum,
  takeBack,
  whenRoomFor,
} from './stream.ts'
import { type Named, noteCarrier, wasReported } from './trail.ts'

/** A message that an account wants to send. */
export interface StreamSubmission extends Named, Exact {
  /** Distinct, and in one spelling. */
  readonly recipients: readonly string[]
  /** What each recipient weighs: `RECIPIENT` for ordinary mail. */
  readonly risk: number
  /** Whether a complaint could name it. If not, nor can a retry be told from the same words sent afresh. */
  readonly isTraceable: boolean
}

/** Why a submission cannot go. */
export type Shortfall =
  /** `mayGoFree` is false if even a free stream has to pay for it. */
  | { readonly kind: 'tokens'; readonly tokens: number; readonly mayGoFree: boolean }
  | { readonly kind: 'full'; readonly until: Seconds }
  | { readonly kind: 'too-large'; readonly recipients: number }

/** All that a refund needs. */
export interface Charge {
  /** With only the recipients that were charged for. */
  readonly submission: StreamSubmission
  readonly at: Seconds
  readonly shares: readonly Share[]
  /** Fewer than the shares' own in log mode. */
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
    // Only one report of a message is counted, so mail that reuses its id has nothing more to fear.
    const mayGoFree = submission.isTraceable && !(await wasReported(transaction, submission))
    const retries = submission.isTraceable ? await retriesOf(transaction, submission, now) : undefined
    const fresh = submission.recipients.filter((recipient) => !retries?.covers(recipient))
    const weight = fresh.length * submission.risk
    const shares = shareOut(account.streams, account.nextStream, { weight, mayGoFree }, terms)
    const shortfall = shares
      ? lackOfTokens(account, shares, mayGoFree)
      : lackOfRoom(account, weight, submission.risk, terms)
    if (shortfall) {
      account.tally.refusals++
      account.refusedAt = now
      if (terms.mode === 'enforce') return { goes: false, shortfall }
    }

    retries?.noteSent(submission.recipients)
    account.tally.recipients += fresh.length
    if (!shares?.length) return { goes: true, shortfall }
    noteCarrier(context, transaction, submission, {
      account: account.name,
      stream: answerable(context, shares),
    })
    const tokens = book(account, shares, terms, now)
    const charge = { submission: { ...submission, recipients: fresh }, at: now, shares, tokens }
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
    const unused = charge.shares.map((share) => {
      const stream = account.streams.find(({ id }) => id === share.stream)
      return stream ? takeBack(stream, share, terms, charge.at) : 0
    })
    const tokens = Math.min(charge.tokens, sum(unused))
    account.tokens += tokens
    account.tally.tokensSpent -= tokens
    account.tally.recipients -= submission.recipients.length
    account.streams = account.streams.filter(({ awarded, payments }) => awarded || payments > 0)
  })
}

const tokensOf = (shares: readonly Share[]): number => sum(shares.map(({ tokens }) => tokens))

function lackOfTokens(
  account: StreamAccount,
  shares: readonly Share[],
  mayGoFree: boolean,
): Shortfall | undefined {
  const due = tokensOf(shares)
  return due > Math.max(0, account.tokens)
    ? { kind: 'tokens', tokens: due - account.tokens, mayGoFree }
    : undefined
}

function lackOfRoom(account: StreamAccount, weight: number, risk: number, terms: StreamTerms): Shortfall {
  const until = whenRoomFor(account.streams, weight, terms)
  if (until !== undefined) return { kind: 'full', until }
  return { kind: 'too-large', recipients: Math.floor((terms.maxStreams * terms.daily * RECIPIENT) / risk) }
}

/** Returns the tokens that it took. In log mode, those that the account lacks are forgiven. */
function book(account: StreamAccount, shares: readonly Share[], terms: StreamTerms, now: Seconds): number {
  const tokens = Math.min(tokensOf(shares), Math.max(0, account.tokens))
  account.tokens -= tokens
  account.tally.tokensSpent += tokens
  for (const share of shares)
    carry(account.streams.find(({ id }) => id === share.stream) ?? open(account), share, terms, now)
  return tokens
}

function open(account: StreamAccount): Stream {
  const stream = newStream(account.nextStream++, false)
  account.streams.push(stream)
  return stream
}

/** A report does not say who made it. Of several streams, the one that carried a random recipient answers. */
function answerable({ random }: StreamContext, shares: readonly Share[]): number {
  const total = sum(shares.map(({ weight }) => weight))
  let point = shares.length > 1 ? Buffer.from(random(6)).readUIntBE(0, 6) % total : 0
  const drawn = shares.find(({ weight }) => {
    point -= weight
    return point < 0
  })
  return (drawn as Share).stream
}
