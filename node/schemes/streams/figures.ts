import { isoTime } from '../../../base/time.ts'
import { type AccountTotals, allAccounts, readAccount, type StreamAccount, termsOf } from './account.ts'
import type { StreamContext, StreamTerms } from './rules.ts'
import { carried, creditOf, isFree, paidRoomIn, RECIPIENT, sum, usable } from './stream.ts'

// Amounts of mail are in ordinary recipients here, so they may have fractions.

/** What an account's holder may see. */
export interface AccountSummary {
  readonly account: string
  readonly tokens: number
  /** A fine, which the next tokens go to pay. */
  readonly owed: number
  readonly streams: number
  readonly freeStreams: number
  /** In the last 24 hours, by the streams that are still open. */
  readonly sentToday: number
  /** What it can send now without spending a token. */
  readonly paidRoom: number
  readonly terms: StreamTerms
}

export interface Summary extends AccountSummary, AccountTotals {
  readonly plan: string | null
  readonly refusedAt: string | null
}

/** What the operator sees of one account. */
export interface Details extends Summary {
  readonly overrides: Partial<StreamTerms>
  readonly eachStream: { id: number; free: boolean; payments: number; credit: number; sentToday: number }[]
}

const ADDED_UP = [
  'tokens',
  'streams',
  'freeStreams',
  'sentToday',
  'recipients',
  'tokensSpent',
  'refusals',
  'streamsEnded',
] as const

/** The whole ISP, for its console. */
export interface StreamFigures {
  readonly terms: StreamTerms
  readonly plans: string[]
  readonly totals: Record<(typeof ADDED_UP)[number] | 'accounts', number>
  /** The accounts that sent most today, were refused last, and have lost most streams. */
  readonly busiest: Summary[]
  readonly refused: Summary[]
  readonly complainedOf: Summary[]
}

const LISTED = 10

function standing({ rules }: StreamContext, account: StreamAccount): AccountSummary {
  const { name, tokens, streams } = account
  const terms = termsOf(rules, account)
  return {
    account: name,
    tokens: Math.max(0, tokens),
    owed: Math.max(0, -tokens),
    streams: streams.length,
    freeStreams: streams.filter((stream) => isFree(stream, terms)).length,
    sentToday: sum(streams.map(carried)) / RECIPIENT,
    paidRoom: sum(usable(streams, terms).map((stream) => paidRoomIn(stream, terms))) / RECIPIENT,
    terms,
  }
}

function summary(context: StreamContext, account: StreamAccount): Summary {
  const { plan, tally, refusedAt } = account
  return {
    ...standing(context, account),
    ...tally,
    plan: plan?.name ?? null,
    refusedAt: refusedAt === null ? null : isoTime(refusedAt),
  }
}

export async function standingOf(context: StreamContext, name: string): Promise<AccountSummary> {
  return standing(context, await readAccount(context, name))
}

export async function detailsOf(context: StreamContext, name: string): Promise<Details> {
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

/** It reads every account. Running totals would make all submissions wait for one lock. */
export async function streamFigures(context: StreamContext): Promise<StreamFigures> {
  const totals = Object.fromEntries(
    ['accounts', ...ADDED_UP].map((name) => [name, 0]),
  ) as StreamFigures['totals']
  const { terms, plans } = context.rules
  const figures: StreamFigures = {
    terms,
    plans: [...plans.keys()],
    totals,
    busiest: [],
    refused: [],
    complainedOf: [],
  }
  for await (const account of allAccounts(context)) {
    const one = summary(context, account)
    totals.accounts++
    for (const name of ADDED_UP) totals[name] += one[name]
    rank(figures.busiest, one, ({ sentToday }) => sentToday)
    rank(figures.refused, one, ({ refusedAt }) => (refusedAt === null ? 0 : Date.parse(refusedAt)))
    rank(figures.complainedOf, one, ({ streamsEnded }) => streamsEnded)
  }
  totals.sentToday = Math.round(totals.sentToday * RECIPIENT) / RECIPIENT
  return figures
}

/** Keeps the few with the highest scores above zero. */
function rank(leaders: Summary[], one: Summary, score: (summary: Summary) => number): void {
  const last = leaders[LISTED - 1]
  if (score(one) <= (last ? score(last) : 0)) return
  leaders.push(one)
  leaders.sort((a, b) => score(b) - score(a)).splice(LISTED)
}
