import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { hashed, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { ALLOWANCE_KEPT, ERASED, userRecords } from '../../store/user-records.ts'
import type { Rules, StreamContext, StreamTerms } from './rules.ts'
import { age, isFree, newStream, type Stream } from './stream.ts'

/** What has happened to an account since it was opened. */
interface AccountTotals {
  recipients: number
  tokensSpent: number
  /** Submissions that were refused, or in log mode would have been. */
  refusals: number
  streamsEnded: number
}

/** One login's tokens and streams. It is one record under one lock, so parallel submissions cannot overspend. */
export interface StreamAccount {
  readonly name: string
  /** Below zero after a fine. */
  tokens: number
  streams: Stream[]
  nextStream: number
  /** `months` counts the monthly awards that it has had. */
  plan: { readonly name: string; readonly since: Seconds; months: number } | null
  overrides: Partial<StreamTerms>
  readonly tally: AccountTotals
  refusedAt: Seconds | null
}

const accounts = table<StreamAccount>('stream-account')
const references = table<true>('stream-grant')
export const REFERENCE_KEPT = 400 * DAY

const lockOf = (name: string): string => `streams/${hashed(name)}`

export function termsOf(rules: Rules, { plan, overrides }: StreamAccount): StreamTerms {
  return { ...rules.terms, ...(plan && rules.plans.get(plan.name)?.terms), ...overrides }
}

export async function hasAccount({ store }: StreamContext, name: string): Promise<boolean> {
  return (await store.get(accounts, hashed(name))) !== undefined
}

/** The account, brought up to date. One that has never been saved is new. */
export async function readAccount(
  context: StreamContext,
  name: string,
  reader: Reader = context.store,
): Promise<StreamAccount> {
  const found = await reader.get(accounts, hashed(name))
  if (found) return upToDate(context, { ...found, name })
  return {
    name,
    tokens: context.rules.startingTokens,
    streams: [],
    nextStream: 1,
    plan: null,
    overrides: {},
    tally: { recipients: 0, tokensSpent: 0, refusals: 0, streamsEnded: 0 },
    refusedAt: null,
  }
}

export async function* allAccounts(context: StreamContext): AsyncGenerator<StreamAccount> {
  for await (const [, account] of scan(context.store, accounts))
    if (account.name !== ERASED) yield upToDate(context, account)
}

type Change<T> = (account: StreamAccount, transaction: Transaction) => T | Promise<T>

/** Saves whatever `change` does to the account. */
export function changeAccount<T>(context: StreamContext, name: string, change: Change<T>): Promise<T> {
  return context.store.transact(lockOf(name), (transaction) =>
    changeWithin(context, transaction, name, change),
  )
}

/** As `changeAccount`, in a transaction that has begun. An account's lock must be the last one taken. */
export async function changeWithin<T>(
  context: StreamContext,
  transaction: Transaction,
  name: string,
  change: Change<T>,
): Promise<T> {
  await transaction.lock(lockOf(name))
  const account = await readAccount(context, name, transaction)
  const result = await change(account, transaction)
  transaction.put(accounts, hashed(name), account)
  return result
}

/** Gives free streams, and says how many. At the cap, they go to finish streams that are still paying. */
function award(account: StreamAccount, count: number, terms: StreamTerms): number {
  const added = Math.max(0, Math.min(count, terms.maxStreams - account.streams.length))
  const finished = new Set(account.streams.filter((stream) => !isFree(stream, terms)).slice(0, count - added))
  account.streams = [
    ...account.streams.map((stream) => (finished.has(stream) ? { ...stream, awarded: true } : stream)),
    ...Array.from({ length: added }, () => newStream(account.nextStream++, true)),
  ]
  return added + finished.size
}

/** Months are awarded when an account is next read, so no timer has to visit every account. */
function upToDate({ rules, clock }: StreamContext, account: StreamAccount): StreamAccount {
  const now = clock()
  for (const stream of account.streams) age(stream, now)
  const { plan } = account
  if (!plan) return account
  const months = monthsBetween(plan.since, now)
  const due = Math.max(0, months - plan.months)
  award(account, due * (rules.plans.get(plan.name)?.monthly ?? 0), termsOf(rules, account))
  // A clock that has been years ahead must not hold up the awards of those years.
  plan.months = Math.min(plan.months + due, months + 1)
  return account
}

/** Whole calendar months, UTC. One that began on the 31st of January is over on the 1st of March. */
function monthsBetween(since: Seconds, now: Seconds): number {
  const [from, to] = [new Date(since * 1000), new Date(now * 1000)]
  const months = (to.getUTCFullYear() - from.getUTCFullYear()) * 12 + to.getUTCMonth() - from.getUTCMonth()
  return Math.max(0, months - Number(to.getUTCDate() < from.getUTCDate()))
}

/** What the operator gives an account. */
export interface Grant {
  readonly tokens: number
  /** Free streams. */
  readonly streams: number
  /** Such as an invoice number. An account is given one grant under it. */
  readonly reference?: string
}

/** What is left out stays as it is, and null goes back to the default. */
type Adjustment = { readonly [Name in keyof StreamTerms]?: StreamTerms[Name] | null } & {
  readonly plan?: string | null
}

/** Resolves to what was given. The cap may leave room for fewer streams than were asked for. */
export function grant(
  context: StreamContext,
  name: string,
  { tokens, streams, reference }: Grant,
): Promise<Grant | Refusal> {
  return changeAccount(context, name, async (account, transaction) => {
    if (reference !== undefined) {
      const key = hashed(name, reference)
      if (await transaction.get(references, key))
        return new Refusal('duplicate', `${name} has had the grant "${reference}" already`)
      transaction.put(references, key, true, context.clock() + REFERENCE_KEPT)
    }
    account.tokens += tokens
    return { tokens, streams: award(account, streams, termsOf(context.rules, account)) }
  })
}

/** Joining a plan awards its first streams. An account that leaves one keeps the streams that it has. */
export async function adjust(
  context: StreamContext,
  name: string,
  { plan: planName, ...changes }: Adjustment,
): Promise<Refusal | undefined> {
  const { rules, clock } = context
  const plan = rules.plans.get(planName ?? '')
  if (typeof planName === 'string' && !plan) {
    const known = [...rules.plans.keys()].join(', ') || 'none'
    return new Refusal('not-configured', `there is no plan "${planName}"; streams.plans has ${known}`)
  }
  return changeAccount(context, name, (account) => {
    const given = Object.entries(changes).filter(([, value]) => value !== undefined)
    const merged = new Map([...Object.entries(account.overrides), ...given])
    account.overrides = Object.fromEntries([...merged].filter(([, value]) => value !== null))
    if (planName === undefined || planName === account.plan?.name) return undefined
    account.plan = planName === null ? null : { name: planName, since: clock(), months: 0 }
    award(account, plan?.start ?? 0, termsOf(rules, account))
    return undefined
  })
}

export const accountRecords = userRecords({
  table: accounts,
  what: 'accounts of streams',
  names: ({ name }) => [name],
  keyOf: hashed,
  lock: (key) => `streams/${key}`,
  left: ({ tokens, nextStream, overrides }) => ({
    ...{ name: ERASED, tokens: Math.min(0, tokens), streams: [], nextStream, plan: null, overrides },
    ...{ tally: { recipients: 0, tokensSpent: 0, refusals: 0, streamsEnded: 0 }, refusedAt: null },
  }),
  why: 'empty and under a hash, so that erasing gives no new starting tokens, and lifts no fine or limit',
  keptFor: ALLOWANCE_KEPT,
  warning: ({ tokens }) => (tokens > 0 ? `Their tokens, ${tokens}, are lost.` : undefined),
})
