import { DAY } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { hashed, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import type { StreamContext } from './rules.ts'

// The way back from a complaint, or from a revoked pledge, to the stream that sent the message.

/** A message as a complaint names it. */
export interface Named {
  readonly sender: string
  /** Its Message-ID, if it has one. */
  readonly name: string
}

/** One stream of one account. */
export interface Carrier {
  readonly account: string
  readonly stream: number
}

/** By message, then carrier. A sender can use one Message-ID any number of times. */
const carriers = table<Carrier>('stream-carrier')
/** By pledge id. */
const pledged = table<Named>('stream-pledge')
const reported = table<true>('stream-reported')

/** A node counts one report of a message, and remembers it for this long. */
const REPORT_KEPT = 400 * DAY

const keyOf = ({ sender, name }: Named): string => hashed(sender, name)

export function noteCarrier(
  context: StreamContext,
  transaction: Transaction,
  message: Named,
  carrier: Carrier,
): void {
  const key = `${keyOf(message)}/${hashed(carrier.account)}/${carrier.stream}`
  transaction.put(carriers, key, carrier, context.clock() + context.rules.answerable)
}

export async function carriersOf({ store }: StreamContext, message: Named): Promise<Carrier[]> {
  const found: Carrier[] = []
  for await (const [, carrier] of scan(store, carriers, `${keyOf(message)}/`)) found.push(carrier)
  return found
}

export function notePledges(
  { store, clock, rules }: StreamContext,
  message: Named,
  ids: readonly Hash[],
): Promise<void> {
  return store.transact(`stream-trail/${keyOf(message)}`, async (transaction) => {
    for (const id of ids) transaction.put(pledged, id, message, clock() + rules.answerable)
  })
}

export function pledgedFor({ store }: StreamContext, id: Hash): Promise<Named | undefined> {
  return store.get(pledged, id)
}

export function noteReported({ store, clock }: StreamContext, message: Named): Promise<void> {
  return store.transact(`stream-trail/${keyOf(message)}`, async (transaction) =>
    transaction.put(reported, keyOf(message), true, clock() + REPORT_KEPT),
  )
}

export async function wasReported(reader: Reader, message: Named): Promise<boolean> {
  return (await reader.get(reported, keyOf(message))) ?? false
}
