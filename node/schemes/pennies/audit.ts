import { setTimeout as sleep } from 'node:timers/promises'
import { HOUR, isoTime, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { type Reader, scan, table } from '../../store/store.ts'
import { inTurn } from '../../store/tasks.ts'
import { counters, type Member, membersOf, nextCount, pendingOrders, statements } from './bank.ts'
import { type PennyContext, post, transact } from './context.ts'
import { type Audit, type Disagreement, findingsOf } from './findings.ts'
import { type CreditLine, PAYMENT_LIFE } from './formats.ts'

export type { Disagreement }

/** Waits for the members' answers. It resolves once `isDone` says so, or it has waited long enough. */
export type Wait = (isDone: () => Promise<boolean>) => Promise<unknown>

/** By member, then by peer. */
type Statements = ReadonlyMap<Key, ReadonlyMap<Key, CreditLine>>

/** What a payee had `received` at an audit whose payer has not yet counted all of it as paid. */
interface Lag {
  readonly received: number
  readonly since: Seconds
}

/** Only the last is kept. Its lags are by the keys of payer and payee. */
const audits = table<{ at: Seconds; found: Audit; lags: [pair: string, Lag][] }>('bank-audit')

/**
 * At any instant, paid <= received <= paid + in transit. No two ISPs report at the same instant, but
 * `paid` and `received` only grow. So the bank asks twice, and holds each figure of the first round to
 * its upper bound from the second. Honest ISPs then agree, whatever is in transit and whatever their clocks say.
 */
export async function audit(context: PennyContext, wait: Wait): Promise<Audit> {
  const { store, clock, log } = context
  const called = (await membersOf(store)).filter(({ certified }) => certified)
  const { round, answers: first } = await collect(context, called, wait)
  const answered = called.filter(({ key }) => first.has(key))
  const { answers: second } = await collect(context, answered, wait)
  const complete = answered.filter(({ key }) => second.has(key))
  const silent = called.filter(({ key }) => !second.has(key)).map(({ domain }) => domain)

  const found = await transact(context, async (transaction) => {
    const at = clock()
    const earlier = new Map((await transaction.get(audits, 'last'))?.lags)
    const { disagreements, overdue, lags } = comparePairs(complete, first, second, earlier, at)
    const overdrawn = await findOverdrawn(transaction, answered, first, round)
    const clean = disagreements.length + overdue.length + overdrawn.length + silent.length === 0
    const found = { clean, disagreements, overdue, overdrawn, silent }
    transaction.put(audits, 'last', { at, found, lags })
    return found
  })
  if (found.clean) log.info({ members: called.length }, 'the audit is clean')
  else log.warn({ findings: findingsOf(found) }, 'the audit is not clean; see "poebond pennies status"')
  return found
}

export async function lastAudit(reader: Reader): Promise<(Audit & { at: string }) | null> {
  const last = await reader.get(audits, 'last')
  return last ? { at: isoTime(last.at), ...last.found } : null
}

/** A lag is forgotten if either ISP is silent, since receipts cannot pass while one of them is down. */
function comparePairs(
  members: readonly Member[],
  first: Statements,
  second: Statements,
  earlier: ReadonlyMap<string, Lag>,
  now: Seconds,
) {
  const disagreements: Disagreement[] = []
  const overdue: Audit['overdue'] = []
  const lags: [string, Lag][] = []
  for (const from of members) {
    for (const to of members) {
      const [high, low] = [claims(from, to, second, first), claims(from, to, first, second)]
      if (high.received > high.paid + high.inTransit) disagreements.push(high)
      else if (low.received < low.paid) disagreements.push(low)
      else if (high.received > high.paid) {
        const pair = `${from.key}/${to.key}`
        const old = earlier.get(pair)
        const lag =
          old && old.received > high.paid && old.since <= now ? old : { received: high.received, since: now }
        lags.push([pair, lag])
        const amount = Math.min(lag.received, high.received) - high.paid
        if (now - lag.since >= PAYMENT_LIFE) overdue.push({ from: from.domain, to: to.domain, amount })
      }
    }
  }
  return { disagreements, overdue, lags }
}

function claims(from: Member, to: Member, payers: Statements, payees: Statements): Disagreement {
  const { paid = 0, inTransit = 0 } = payers.get(from.key)?.get(to.key) ?? {}
  const { received = 0 } = payees.get(to.key)?.get(from.key) ?? {}
  return { from: from.domain, to: to.domain, paid, inTransit, received }
}

/**
 * Purchases are counted as of now, sales as of the start, and offers if they were open from start to end. So an
 * order under way is never held against an ISP, and neither is anything that another has said.
 */
async function findOverdrawn(
  reader: Reader,
  atStart: readonly Member[],
  first: Statements,
  round: number,
): Promise<Audit['overdrawn']> {
  const bought = new Map((await membersOf(reader)).map(({ key, bought }) => [key, bought]))
  const offered = new Map<Key, number>()
  for await (const [, order] of scan(reader, pendingOrders))
    if (order.kind === 'sell' && order.round < round)
      offered.set(order.key, (offered.get(order.key) ?? 0) + order.amount)
  return atStart.flatMap(({ key, domain, sold }) => {
    const lines = [...(first.get(key)?.values() ?? [])].filter(({ peer }) => bought.has(peer))
    const spent = lines.reduce((sum, line) => sum + line.paid + line.inTransit - line.received, 0)
    const by = spent + sold + (offered.get(key) ?? 0) - (bought.get(key) ?? 0)
    return by > 0 ? { domain, by } : []
  })
}

async function collect(
  context: PennyContext,
  from: readonly Member[],
  wait: Wait,
): Promise<{ round: number; answers: Statements }> {
  const round = await transact(context, async (transaction) => {
    const round = await nextCount(transaction, 'round')
    for (const member of from)
      post(context, transaction, member, { kind: 'call', round }, context.clock() + HOUR)
    return round
  })
  const answers = new Map<Key, Map<Key, CreditLine>>()
  await wait(async () => {
    for (const { key } of from.filter(({ key }) => !answers.has(key))) {
      const statement = await context.store.get(statements, key)
      if (statement && statement.round >= round)
        answers.set(key, new Map(statement.lines.map((line) => [line.peer, line])))
    }
    return answers.size === from.length
  })
  return { round, answers }
}

/** How many times a wait looks for answers, at the most. */
const POLLS = 200

/** It polls the store, since a statement may come to another host. It throws if `signal` stops it. */
export function pollFor(seconds: Seconds, { posted }: PennyContext, signal?: AbortSignal): Wait {
  return async (isDone) => {
    const timeout = AbortSignal.timeout(seconds * 1000)
    while (!(await isDone()) && !timeout.aborted) {
      posted()
      await sleep((seconds * 1000) / POLLS, undefined, { signal })
    }
  }
}

/** Audits once in each interval, across restarts and hosts. The first interval begins with the first call. */
export async function auditIfDue(context: PennyContext, interval: Seconds, wait: Wait): Promise<void> {
  const { store, clock } = context
  const now = clock()
  const beginInterval = (): Promise<void> =>
    store.transact('pennies', async (transaction) => transaction.put(counters, 'scheduled', now))
  const began = await store.get(counters, 'scheduled')
  // An interval that begins far ahead was begun by a clock that had leapt.
  if (began === undefined || began > now + HOUR) return beginInterval()
  if (now < began + interval) return
  await inTurn(store, 'audit', { now, longest: HOUR }, async () => {
    // Another host may have just finished it.
    if ((await store.get(counters, 'scheduled')) !== began) return
    await audit(context, wait)
    await beginInterval()
  })
}
