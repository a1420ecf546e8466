import { isoTime } from '../../../base/time.ts'
import { type Metrics, sharedCount } from '../../http/metrics.ts'
import { allAccounts, readAccount, type StreamAccount, termsOf } from './account.ts'
import type { StreamContext } from './rules.ts'
import { carried, creditOf, isFree, paidRoomIn, RECIPIENT, sum, usable } from './stream.ts'

// Amounts of mail are in ordinary recipients here, so they may have fractions.

export type HolderSummary = ReturnType<typeof holderSummary>
export type Summary = ReturnType<typeof summary>
export type Details = Awaited<ReturnType<typeof detailsOf>>
export type StreamFigures = Awaited<ReturnType<typeof streamFigures>>

const LISTED = 10

/** What an account's holder may see. */
export function holderSummary({ rules }: StreamContext, account: StreamAccount) {
  const { name, tokens, streams } = account
  const terms = termsOf(rules, account)
  return {
    account: name,
    tokens: Math.max(0, tokens),
    /** A fine, which the next tokens go to pay. */
    owed: Math.max(0, -tokens),
    streams: streams.length,
    freeStreams: streams.filter((stream) => isFree(stream, terms)).length,
    /** In the last 24 hours, by the streams that are still open. */
    sentToday: sum(streams.map(carried)) / RECIPIENT,
    /** What it can send now without spending a token. */
    paidRoom: sum(usable(streams, terms).map((stream) => paidRoomIn(stream, terms))) / RECIPIENT,
    terms,
  }
}

function summary(context: StreamContext, account: StreamAccount) {
  const { plan, tally, refusedAt } = account
  return {
    ...holderSummary(context, account),
    ...tally,
    plan: plan?.name ?? null,
    refusedAt: refusedAt === null ? null : isoTime(refusedAt),
  }
}

/** What the operator sees of one account. */
export async function detailsOf(context: StreamContext, name: string) {
  const account = await readAccount(context, name)
  const whole = summary(context, account)
  const eachStream = account.streams.map((stream) => ({
    id: stream.id,
    free: isFree(stream, whole.terms),
    payments: stream.payments,
    credit: creditOf(stream) / RECIPIENT,
    sentToday: carried(stream) / RECIPIENT,
  }))
  return { ...whole, overrides: account.overrides, eachStream }
}

/** The whole ISP's figures. It reads every account: running totals would make all submissions wait for one lock. */
export async function streamFigures(context: StreamContext) {
  const present = { tokens: 0, streams: 0, freeStreams: 0, sentToday: 0 }
  const totals = { accounts: 0, ...present, recipients: 0, tokensSpent: 0, refusals: 0, streamsEnded: 0 }
  // The accounts that sent most today, were refused last, and have lost most streams.
  const busiest: Summary[] = []
  const refused: Summary[] = []
  const complainedOf: Summary[] = []
  const names = Object.keys(totals) as (keyof typeof totals)[]
  for await (const account of allAccounts(context)) {
    const one = summary(context, account)
    for (const name of names) totals[name] += name === 'accounts' ? 1 : one[name]
    rank(busiest, one, ({ sentToday }) => sentToday)
    rank(refused, one, ({ refusedAt }) => (refusedAt === null ? 0 : Date.parse(refusedAt)))
    rank(complainedOf, one, ({ streamsEnded }) => streamsEnded)
  }
  totals.sentToday = Math.round(totals.sentToday * RECIPIENT) / RECIPIENT
  const { terms, plans } = context.rules
  return { terms, plans: [...plans.keys()], totals, busiest, refused, complainedOf }
}

/** The sums since each account was opened are gauges too, because a refund or an erased account lowers them. */
export function addStreamMetrics(metrics: Metrics, context: StreamContext): void {
  const read = sharedCount(() => streamFigures(context))
  const gauges: Record<string, [keyof StreamFigures['totals'], help: string]> = {
    accounts: ['accounts', 'Accounts that streams know of.'],
    open: ['streams', 'Streams that are open.'],
    free: ['freeStreams', 'Open streams that need no more tokens.'],
    tokens: ['tokens', 'Tokens that accounts hold.'],
    sent_today: ['sentToday', 'Ordinary recipients that open streams carried in the last 24 hours.'],
    recipients: ['recipients', 'Recipients that accounts have ever sent to.'],
    tokens_spent: ['tokensSpent', 'Tokens that accounts have ever spent.'],
    refusals: ['refusals', 'Messages that were ever refused, or in log mode would have been.'],
    ended: ['streamsEnded', 'Streams that complaints have ever ended.'],
  }
  for (const [name, [field, help]] of Object.entries(gauges))
    metrics.gauge(`streams_${name}`, help, async () => (await read()).totals[field])
}

/** Keeps the few with the highest scores above zero. */
function rank(leaders: Summary[], one: Summary, score: (summary: Summary) => number): void {
  const last = leaders[LISTED - 1]
  if (score(one) <= (last ? score(last) : 0)) return
  leaders.push(one)
  leaders.sort((a, b) => score(b) - score(a)).splice(LISTED)
}
