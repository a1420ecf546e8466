import type { Key } from '../../../bonds/keys.ts'
import { type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { membersOf } from './members.ts'
import type { CreditLine, Said } from './notes.ts'

/** Each member's latest. */
export const statements = table<Said<'statement'>>('bank-statement')
/** What a member's earlier statements said that it had paid, where its latest says less. */
const disowned = table<[peer: Key, paid: number][]>('bank-disowned')

/** What one member has paid, by payee. */
type Paid = Map<Key, number>

/** The most that a member has ever owned to. It cannot take a payment back, and sell that e-penny too. */
async function paidBy(reader: Reader, payer: Key, lines: readonly CreditLine[]): Promise<Paid> {
  const latest = lines.map(({ peer, paid }): [Key, number] => [peer, paid])
  return new Map([...latest, ...((await reader.get(disowned, payer)) ?? [])])
}

export async function keepStatement(
  transaction: Transaction,
  payer: Key,
  statement: Said<'statement'>,
): Promise<void> {
  const before = await paidBy(transaction, payer, (await transaction.get(statements, payer))?.lines ?? [])
  const now = new Map(statement.lines.map(({ peer, paid }) => [peer, paid]))
  const fallen = [...before].filter(([peer, paid]) => paid > (now.get(peer) ?? 0))
  const known = new Set(fallen.length > 0 ? (await membersOf(transaction)).map(({ key }) => key) : [])
  transaction.put(
    disowned,
    payer,
    fallen.filter(([peer]) => known.has(peer)),
  )
  transaction.put(statements, payer, statement)
}

/**
 * What each member holds, taking only the payer's word for each payment. Inflated income adds nothing to it, nor does
 * a payment of e-pennies that the payer never had: that is taken back from the nearest who still hold them.
 */
export async function backingOf(reader: Reader): Promise<Map<Key, number>> {
  const backing = new Map((await membersOf(reader)).map(({ key, bought, sold }) => [key, bought - sold]))
  const add = (key: Key, amount: number): unknown => backing.set(key, (backing.get(key) ?? 0) + amount)
  const payments = new Map<Key, Paid>()
  for await (const [payer, { lines }] of scan(reader, statements)) {
    const paid = [...(await paidBy(reader, payer, lines))].filter(([peer]) => backing.has(peer))
    payments.set(payer, new Map(paid.sort(([, a], [, b]) => b - a)))
    for (const [peer, amount] of paid) {
      add(payer, -amount)
      add(peer, amount)
    }
  }
  for (const [debtor, balance] of [...backing]) {
    // Each turn ends a debt, a holding or a payment.
    for (let debt = -balance; debt > 0; ) {
      const route = routeToHolder(debtor, payments, backing)
      if (!route) break
      const { holder, steps } = route
      const amount = Math.min(debt, backing.get(holder) ?? 0, ...steps.map(([paid, to]) => paid.get(to) ?? 0))
      for (const [paid, to] of steps) paid.set(to, (paid.get(to) ?? 0) - amount)
      add(holder, -amount)
      debt -= amount
    }
  }
  return backing
}

type Step = readonly [Paid, to: Key]

/** The shortest chain of payments from a member to one that holds anything. */
function routeToHolder(
  from: Key,
  payments: ReadonlyMap<Key, Paid>,
  backing: ReadonlyMap<Key, number>,
): { holder: Key; steps: Step[] } | undefined {
  const reached = new Map<Key, Step[]>([[from, []]])
  for (const [payer, before] of reached) {
    const paid: Paid = payments.get(payer) ?? new Map()
    for (const [payee, amount] of paid) {
      if (amount === 0 || reached.has(payee)) continue
      const steps = [...before, [paid, payee] as const]
      if ((backing.get(payee) ?? 0) > 0) return { holder: payee, steps }
      reached.set(payee, steps)
    }
  }
  return undefined
}
