import { DAY } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { statementShape } from '../../../bonds/statement.ts'
import { causeOf } from '../../../bonds/toll.ts'
import { decodeStored } from '../../../bonds/wire.ts'
import type { Honeypot } from '../../mail/complaints/honeypot.ts'
import type { Isps } from '../../network/isps.ts'
import { hashed, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { changeAccount } from './account.ts'
import type { Rules, StreamContext } from './rules.ts'

// A complaint or a revoked pledge is traced to the stream that sent the message, and ends that stream.

/** A message as a complaint names it. */
export interface MessageName {
  readonly sender: string
  /** Its Message-ID, if it has one. */
  readonly name: string
}

/** One stream of one account. */
interface Carrier {
  readonly account: string
  readonly stream: number
}

/** By message, then carrier. A sender can use one Message-ID any number of times. */
const carriers = table<Carrier>('stream-carrier')
/** By pledge id. */
const pledged = table<MessageName>('stream-pledge')
const reported = table<true>('stream-reported')
/** The heaviest complaint that each ended stream has been penalised for, by account and stream. */
const penalised = table<number>('stream-ended')
/** How far each source of revocations has been read. */
const cursors = table<string>('stream-cursor')

const PAGE = 200

/** A node counts one report of a message, and remembers it for this long. */
export const REPORT_KEPT = 400 * DAY

/** An old friend may write to a mailbox that closed last month. After this many days, only a spammer's list does. */
const LONG_RETIRED = 365

const keyOf = ({ sender, name }: MessageName): string => hashed(sender, name)

export function saveCarrier(
  context: StreamContext,
  transaction: Transaction,
  message: MessageName,
  carrier: Carrier,
): void {
  const key = `${keyOf(message)}/${hashed(carrier.account)}/${carrier.stream}`
  transaction.put(carriers, key, carrier, context.clock() + context.rules.complaintWindow)
}

export function savePledges(
  { store, clock, rules }: StreamContext,
  message: MessageName,
  ids: readonly Hash[],
): Promise<void> {
  return store.transact(`stream-trail/${keyOf(message)}`, async (transaction) => {
    for (const id of ids) transaction.put(pledged, id, message, clock() + rules.complaintWindow)
  })
}

export async function wasReported(reader: Reader, message: MessageName): Promise<boolean> {
  return (await reader.get(reported, keyOf(message))) ?? false
}

/** How many complaints one counts as. A honeypot of no stated kind is taken to be halfway to the worst. */
export function weightOf({ honeypotWeight }: Rules, honeypot: Honeypot | null | undefined): number {
  if (!honeypot) return 1
  const blame =
    honeypot.kind === 'retired'
      ? Math.min(1, honeypot.days / LONG_RETIRED)
      : { unused: 1, unstated: 0.5 }[honeypot.kind]
  return 1 + Math.round((honeypotWeight - 1) * blame)
}

/** Ends the stream that sent a message. The same complaint again changes nothing. */
export async function handleComplaint(
  context: StreamContext,
  message: MessageName,
  honeypot?: Honeypot | null,
): Promise<void> {
  const { store, clock, rules } = context
  const found = await carriersOf(store, message)
  if (found.length === 0) return
  await store.transact(`stream-trail/${keyOf(message)}`, async (transaction) =>
    transaction.put(reported, keyOf(message), true, clock() + REPORT_KEPT),
  )
  for (const carrier of found) await endStream(context, carrier, weightOf(rules, honeypot), 'complaint')
}

/** Ends the stream that sent the message for which this pledge was made, if one did. */
export async function handleRevocation(context: StreamContext, pledge: Hash): Promise<void> {
  const message = await context.store.get(pledged, pledge)
  if (!message) return
  for (const carrier of await carriersOf(context.store, message))
    await endStream(context, carrier, 1, 'revocation')
}

async function carriersOf(reader: Reader, message: MessageName): Promise<Carrier[]> {
  const found: Carrier[] = []
  for await (const [, carrier] of scan(reader, carriers, `${keyOf(message)}/`)) found.push(carrier)
  return found
}

/**
 * A stream is penalised once, for the heaviest complaint about any of its mail. Each complaint's worth beyond the
 * first ends the account's oldest other stream, or is a fine of one token where it has none left.
 */
async function endStream(
  context: StreamContext,
  carrier: Carrier,
  weight: number,
  cause: string,
): Promise<void> {
  const key = `${hashed(carrier.account)}/${carrier.stream}`
  const penalty = await changeAccount(context, carrier.account, async (account, transaction) => {
    const others = account.streams.filter(({ id }) => id !== carrier.stream)
    const isOpen = others.length < account.streams.length
    const further = Math.max(0, weight - ((await transaction.get(penalised, key)) ?? 1))
    if (!isOpen && further === 0) return undefined
    const left = others.slice(further)
    const ended = account.streams.length - left.length
    const fine = Math.max(0, further - others.length)
    account.streams = left
    account.tokens -= fine
    account.tally.streamsEnded += ended
    transaction.put(penalised, key, weight, context.clock() + context.rules.complaintWindow)
    return { ended, fine }
  })
  if (penalty) context.log.warn({ ...carrier, cause, weight, ...penalty }, 'stream ended')
}

/** Ends streams for the revocations that have come, by gossip or directly. A toll is no complaint, and ends none. */
export async function followRevocations(
  context: StreamContext,
  isps: Isps,
  signal: AbortSignal,
): Promise<void> {
  await follow(context, 'direct', signal, async (cursor) => {
    const page = await isps.directRevocations(Number(cursor), PAGE)
    for (const { pledge, cause } of page) if (cause === 'spam') await handleRevocation(context, pledge)
    return page.at(-1)?.position.toString()
  })
  await follow(context, 'journal', signal, async (before) => {
    const { ids, cursor } = await isps.journal.list(before, PAGE)
    for (const id of ids) {
      const stored = await isps.journal.read(id)
      const statement = stored && decodeStored(statementShape, stored)
      if (statement?.kind === 'revocation' && causeOf(statement) === 'spam')
        await handleRevocation(context, statement.pledge.id)
    }
    return ids.length > 0 ? cursor : undefined
  })
}

/** Reads on until `readPage` gives no cursor. It keeps its place, so a crash misses nothing. */
async function follow(
  { store }: StreamContext,
  name: string,
  signal: AbortSignal,
  readPage: (cursor: string) => Promise<string | undefined>,
): Promise<void> {
  while (!signal.aborted) {
    const cursor = await readPage((await store.get(cursors, name)) ?? '')
    if (cursor === undefined) return
    await store.transact('stream-cursor', async (transaction) => transaction.put(cursors, name, cursor))
  }
}

export const penaltyRecords = [
  userRecords({
    table: penalised,
    what: 'penalties of ended streams',
    keyOf: (name) => `${hashed(name)}/`,
    show: (complaints) => ({ complaints }),
  }),
  userRecords({ table: carriers, what: 'streams that carried a message', names: ({ account }) => [account] }),
  userRecords({
    table: pledged,
    what: 'messages for which a pledge was made',
    names: ({ sender }) => [sender],
  }),
]
