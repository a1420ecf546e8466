import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, type Reader, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { ACTIVITY_KEPT } from './activity.ts'
import {
  addToAccount,
  addToTotals,
  checkAmount,
  debit,
  moveForTrade,
  overdrawn,
  pennyBalanceOf,
  type Side,
} from './books.ts'
import { type PennyContext, transact } from './context.ts'

// A user asks to buy or cash e-pennies, and the operator rules. The money changes hands elsewhere.

export interface PennyRequest {
  readonly id: string
  readonly user: string
  readonly side: Side
  readonly amount: number
  readonly at: Seconds
  readonly state: 'open' | 'confirmed' | 'declined' | 'withdrawn'
}

/** Each user's latest request. It is the only one of theirs that can be open. */
const latest = table<PennyRequest>('penny-last-request')
/** By id. */
export const openRequests = table<PennyRequest>('penny-request')

export const DAILY_REQUESTS = 10
const ID_BYTES = 8

export function latestRequestOf(reader: Reader, mailbox: string): Promise<PennyRequest | undefined> {
  return reader.get(latest, hashed(mailbox))
}

/** To ask again for what is already open changes nothing. What is to be cashed is set aside, so it cannot be spent. */
export async function makeRequest(
  context: PennyContext,
  user: string,
  side: Side,
  given: unknown,
): Promise<PennyRequest | Refusal> {
  const amount = checkAmount(given)
  if (amount instanceof Refusal) return amount
  const { store, clock, random, log } = context
  return transact(context, async (transaction) => {
    const last = await latestRequestOf(transaction, user)
    if (last?.state === 'open')
      return last.side === side && last.amount === amount
        ? last
        : new Refusal('over-limit', `${user} has a request open already`)
    const { balance } = await pennyBalanceOf(context, transaction, user)
    if (side === 'sell' && balance < amount) return overdrawn(user, balance, amount)
    if (
      !(await useQuotas(store, clock(), [{ of: ['penny-requests', user], most: DAILY_REQUESTS, per: DAY }]))
    )
      return new Refusal('rate-limited', `${user} has made ${DAILY_REQUESTS} requests in a day`)
    if (side === 'sell') {
      await debit(context, transaction, user, amount)
      // They are still the user's, so they still count as held.
      await addToTotals(transaction, { held: amount })
    }
    const id = Buffer.from(random(ID_BYTES)).toString('hex')
    const request = { id, user, side, amount, at: clock(), state: 'open' } as const
    transaction.put(latest, hashed(user), request)
    transaction.put(openRequests, id, request)
    transaction.afterCommit(() => log.info({ id, user, side, amount }, 'a user asks to trade e-pennies'))
    return request
  })
}

const NOT_OPEN = new Refusal(
  'unknown-order',
  'no request with that id is open: it may have been withdrawn, confirmed or declined',
)

/** The id keeps a page that is out of date from withdrawing a later request. */
export function withdrawRequest(
  context: PennyContext,
  user: string,
  id: string,
): Promise<PennyRequest | Refusal> {
  return transact(context, async (transaction) => {
    const last = await latestRequestOf(transaction, user)
    if (last?.id !== id) return NOT_OPEN
    if (last.state === 'open') return close(context, transaction, last, 'withdrawn')
    return last.state === 'withdrawn' ? last : NOT_OPEN
  })
}

/** A purchase that the deposit cannot cover is refused, and stays open. */
export function ruleOnRequest(
  context: PennyContext,
  id: string,
  confirmed: boolean,
): Promise<PennyRequest | Refusal> {
  return transact(context, async (transaction) => {
    const request = /^[0-9a-f]+$/.test(id) ? await transaction.get(openRequests, id) : undefined
    return request ? close(context, transaction, request, confirmed ? 'confirmed' : 'declined') : NOT_OPEN
  })
}

async function close(
  context: PennyContext,
  transaction: Transaction,
  request: PennyRequest,
  state: PennyRequest['state'],
): Promise<PennyRequest | Refusal> {
  const { id, user, side, amount } = request
  // What was set aside goes back first. So a sale is the same trade as the operator's own, and cannot be refused.
  if (side === 'sell') {
    await addToTotals(transaction, { held: -amount })
    await addToAccount(transaction, user, { balance: amount })
  }
  const refusal = state === 'confirmed' && (await moveForTrade(context, transaction, user, side, amount))
  if (refusal) return refusal
  const closed = { ...request, state }
  transaction.delete(openRequests, id)
  transaction.put(latest, hashed(user), closed, context.clock() + ACTIVITY_KEPT)
  transaction.afterCommit(() => context.log.info(closed, 'a request to trade e-pennies is closed'))
  return closed
}

export const requestRecords = userRecords({
  table: latest,
  along: ['penny-request'],
  what: 'requests to buy or cash e-pennies',
  keyOf: hashed,
  lock: () => 'pennies',
  async onErase(transaction, { id, state, side, amount }) {
    transaction.delete(openRequests, id)
    if (state === 'open' && side === 'sell')
      await addToTotals(transaction, { held: -amount, deposit: amount })
  },
  warning: ({ state, side, amount }) =>
    state === 'open' && side === 'sell'
      ? `The e-pennies that they have asked to cash, ${amount}, go to the ISP's deposit. They have not been paid for them.`
      : undefined,
})
