import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { useQuotas } from '../../store/quota.ts'
import { type Transaction, table } from '../../store/store.ts'
import { backingOf, statements } from './backing.ts'
import { checkAmount } from './books.ts'
import { type Party, type PennyContext, post, transact } from './context.ts'
import { counters, enter, type JournalEntry } from './journal.ts'
import { type Member, members } from './members.ts'
import type { Said } from './notes.ts'

/** An order that waits for the bank's operator. */
export type Waiting = Said<'buy' | 'sell'> &
  Party & {
    /** The last round of auditing before it came. */
    readonly round: number
  }

export const waiting = table<Waiting>('bank-waiting')
/** Kept for ever, so that no order can be replayed. */
const heard = table<true>('bank-heard')

/** For each member. Every order leaves records for ever. */
const DAILY_ORDERS = 200

export async function hearOrder(
  context: PennyContext,
  transaction: Transaction,
  member: Member,
  said: Said<'buy' | 'sell'>,
): Promise<Refusal | undefined> {
  const amount = checkAmount(said.amount)
  if (amount instanceof Refusal) return amount
  if (await transaction.get(heard, said.id)) return new Refusal('replayed', 'the bank has had that order')
  const quota = { of: ['penny-orders', member.key], most: DAILY_ORDERS, per: DAY }
  // A refusal would end the note, and strand what was set aside for it. After a fault it is sent again.
  if (!(await useQuotas(context.store, context.clock(), [quota])))
    throw new Fault('busy', `${member.domain} has sent ${DAILY_ORDERS} orders in a day`)
  transaction.put(heard, said.id, true)
  const round = (await transaction.get(counters, 'round')) ?? 0
  const order = { ...said, key: member.key, domain: member.domain, round }
  if (!member.certified) {
    // It may not have heard yet, and must be told to release what it set aside.
    await close(context, transaction, order, false, 'uncertified')
    return withdrawn(member)
  }
  transaction.put(waiting, order.id, order)
  await enter(context, transaction, `${order.kind}-ordered`, member, order)
  return undefined
}

/** The operator's word that the real money has moved, or never will. */
export function rule(
  context: PennyContext,
  id: string,
  confirmed: boolean,
  memo?: string,
): Promise<JournalEntry | Refusal> {
  return transact(context, async (transaction) => {
    const order = await transaction.get(waiting, id)
    const member = order && (await transaction.get(members, order.key))
    if (!order || !member) {
      return (await transaction.get(heard, id))
        ? new Refusal('replayed', `the order ${id} is closed already`)
        : new Refusal('unknown-order', `the bank has no order ${id}`)
    }
    if (confirmed) {
      if (!member.certified) return withdrawn(member)
      const refusal = order.kind === 'sell' ? await checkSale(transaction, member.key, order) : undefined
      if (refusal) return refusal
      const total = order.kind === 'buy' ? 'bought' : 'sold'
      transaction.put(members, member.key, { ...member, [total]: member[total] + order.amount })
    }
    return close(context, transaction, order, confirmed, memo)
  })
}

async function checkSale(transaction: Transaction, key: Key, order: Waiting): Promise<Refusal | undefined> {
  const { domain, amount, round } = order
  if (((await transaction.get(statements, key))?.round ?? 0) <= round)
    return new Refusal('unaudited', `${domain} has answered no audit since it ordered; run one first`)
  const backing = (await backingOf(transaction)).get(key) ?? 0
  if (amount <= backing) return undefined
  return new Refusal('overdrawn', `${domain} sells ${amount} e-pennies, and the audit backs only ${backing}`)
}

function close(
  context: PennyContext,
  transaction: Transaction,
  order: Waiting,
  confirmed: boolean,
  memo: string | undefined,
): Promise<JournalEntry> {
  transaction.delete(waiting, order.id)
  post(context, transaction, order, { kind: 'ruling', id: order.id, confirmed })
  const event = `${order.kind}-${confirmed ? 'confirmed' : 'declined'}` as const
  return enter(context, transaction, event, order, { ...order, memo })
}

function withdrawn({ domain }: Member): Refusal {
  return new Refusal('uncertified', `the bank has withdrawn the certificate of ${domain}`)
}
