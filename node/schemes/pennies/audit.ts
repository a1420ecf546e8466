import { HOUR } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { type Member, membersOf, nextCount, statements } from './bank.ts'
import { type PennyContext, post, transact } from './context.ts'
import type { CreditLine } from './formats.ts'

/** Two ISPs that cannot both be telling the truth about the e-pennies that one sent to the other. */
export interface Disagreement {
  readonly from: string
  readonly to: string
  /** As `from` reports it. */
  readonly paid: number
  readonly inTransit: number
  /** As `to` reports it. */
  readonly received: number
}

export type Audit = Awaited<ReturnType<typeof audit>>

/** Waits for the members' answers. It resolves once `isDone` says so, or it has waited long enough. */
export type Wait = (isDone: () => Promise<boolean>) => Promise<unknown>

type Statements = ReadonlyMap<Key, readonly CreditLine[]>

/**
 * At any instant, paid <= received <= paid + in transit. No two ISPs report at the same instant, but
 * `paid` and `received` only grow. So the bank asks twice, and holds each figure of the first round to
 * its upper bound from the second. Honest ISPs then agree, whatever is in transit and whatever their clocks say.
 */
export async function audit(context: PennyContext, wait: Wait) {
  const before = await membersOf(context.store)
  const called = before.filter(({ certified }) => certified)
  const first = await collect(context, called, wait)
  const answered = called.filter(({ key }) => first.has(key))
  const second = await collect(context, answered, wait)
  const complete = answered.filter(({ key }) => second.has(key))

  const disagreements = complete.flatMap((from) => complete.flatMap((to) => compare(from, to, first, second)))
  const now = new Map((await membersOf(context.store)).map((member) => [member.key, member]))
  // The ISPs that, by their own figures, have paid out more than they ever had.
  // Purchases are counted as of now and sales as of the start, so an order under way is never held against it.
  const overdrawn = answered.flatMap(({ key, domain, sold }) => {
    const lines = first.get(key)?.filter(({ peer }) => now.has(peer)) ?? []
    const spent = lines.reduce((sum, line) => sum + line.paid + line.inTransit - line.received, 0)
    const by = spent + sold - (now.get(key)?.bought ?? 0)
    return by > 0 ? { domain, by } : []
  })
  const silent = called.filter(({ key }) => !second.has(key)).map(({ domain }) => domain)
  const clean = disagreements.length + overdrawn.length + silent.length === 0
  return { clean, disagreements, overdrawn, silent }
}

function compare(from: Member, to: Member, first: Statements, second: Statements): Disagreement[] {
  const claims = (payers: Statements, payees: Statements): Disagreement => {
    const { paid = 0, inTransit = 0 } = payers.get(from.key)?.find(({ peer }) => peer === to.key) ?? {}
    const { received = 0 } = payees.get(to.key)?.find(({ peer }) => peer === from.key) ?? {}
    return { from: from.domain, to: to.domain, paid, inTransit, received }
  }
  const [high, low] = [claims(second, first), claims(first, second)]
  if (high.received > high.paid + high.inTransit) return [high]
  return low.received < low.paid ? [low] : []
}

async function collect(context: PennyContext, from: readonly Member[], wait: Wait): Promise<Statements> {
  const round = await transact(context, async (transaction) => {
    const round = await nextCount(transaction, 'round')
    for (const member of from)
      post(context, transaction, member, { kind: 'call', round }, context.clock() + HOUR)
    return round
  })
  const answers = new Map<Key, readonly CreditLine[]>()
  await wait(async () => {
    for (const { key } of from.filter(({ key }) => !answers.has(key))) {
      const statement = await context.store.get(statements, key)
      if (statement && statement.round >= round) answers.set(key, statement.lines)
    }
    return answers.size === from.length
  })
  return answers
}
