import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { ordinal, type Reader, type Table } from '../../store/store.ts'
import { type Fate, fateOf } from './fate.ts'
import {
  events,
  type HistoryEvent,
  index,
  indexPrefix,
  isArrival,
  type Outcome,
  sendersOf,
  sequelTerm,
  termFor,
} from './history.ts'

// Finds messages by who and when. Each condition is a list of event keys in the index, and the lists are read from
// their newest ends together, each skipping to where the others are. So a search costs what its rarest party does.

/** Holds if the message is from one of some addresses or `@domain`s, or to one of some others. */
export interface Condition {
  readonly from?: readonly string[]
  readonly to?: readonly string[]
}

export interface Search {
  /** All must hold. */
  readonly conditions: readonly Condition[]
  readonly since?: Seconds
  readonly until?: Seconds
  /** The `next` of an earlier answer. */
  readonly before?: string
  readonly limit: number
}

/** One message, for one recipient. */
type FoundMessage = {
  readonly at: Seconds
  /** What finds its whole story. */
  readonly id: string
  readonly queueId: string | null
  readonly sender: string | null
  readonly recipient: string
  readonly fate: Fate
  readonly why: string
}

export interface Found {
  readonly messages: FoundMessage[]
  /** Where to go on, if older mail has not been looked at. */
  readonly next: string | null
}

/** Two busy parties who never write to each other would take longer, so the search stops and says where. */
const PATIENCE_MS = 500
/** A message has a few later events. Many more are a stranger's, under one Message-ID. */
const MAX_SEQUEL = 20

/** The newest first. */
export async function search(store: Reader, wanted: Search, patienceMs = PATIENCE_MS): Promise<Found> {
  const { conditions, since = 0, until, limit } = wanted
  const stopsAt = performance.now() + patienceMs
  const lists = conditions.length > 0 ? conditions.map((one) => keysFor(store, one)) : [keysIn(store, events)]
  const messages: FoundMessage[] = []
  const received = new Set<string>()
  let before = wanted.before ?? (until === undefined ? '~' : ordinal(until + 1))
  for (;;) {
    const heads = await Promise.all(lists.map((newestBefore) => newestBefore(before)))
    const key = heads.sort()[0] ?? ''
    if (key < ordinal(since)) return { messages, next: null }
    if (messages.length >= limit) return { messages, next: before }
    const isInAll = heads.every((head) => head === key)
    const event = isInAll ? await store.get(events, key) : undefined
    before = isInAll ? key : `${key}!`
    for (const outcome of event && isArrival(event) ? matching(event, conditions) : []) {
      // Mail between two of our users is noted as sent, and then as received.
      const same = `${event?.name} ${event?.arrival.queueId} ${outcome.recipient}`
      if (event?.kind === 'received') received.add(same)
      else if (received.delete(same)) continue
      messages.push(await rowOf(store, key, event as HistoryEvent, outcome))
    }
    if (performance.now() >= stopsAt) return { messages, next: before }
  }
}

/** Gives the newest key that sorts below the given one, or an empty text. It is never asked for a newer one again. */
type Keys = (before: string) => Promise<string> | string

function keysIn(store: Reader, table: Table<unknown>, prefix = ''): Keys {
  let [page, limit, isWhole] = [[] as string[], 16, false]
  return (before) => {
    while ((page.at(-1) ?? '') >= before) page.pop()
    if (page.length > 0 || isWhole) return page.at(-1) ?? ''
    limit = Math.min(2 * limit, 256)
    return store.range(table, { prefix, after: prefix + before, limit, reverse: true }).then((entries) => {
      page = entries.map(([key]) => key.slice(prefix.length)).reverse()
      isWhole = entries.length < limit
      return page.at(-1) ?? ''
    })
  }
}

function keysFor(store: Reader, condition: Condition): Keys {
  const lists = (['from', 'to'] as const).flatMap((by) =>
    (condition[by] ?? []).map((party) => keysIn(store, index, indexPrefix(by, termFor(party)))),
  )
  return async (before) =>
    (await Promise.all(lists.map((newestBefore) => newestBefore(before)))).sort().at(-1) ?? ''
}

/** A mailbox covers its subaddresses, and a domain its subdomains. */
function covers(party: string, address: string): boolean {
  if (!party.startsWith('@')) return party === address || party === mailboxOf(address)
  return `.${domainOf(address)}`.endsWith(`.${party.slice(1)}`)
}

function matching(event: HistoryEvent, conditions: readonly Condition[]): Outcome[] {
  const senders = sendersOf(event)
  const open = conditions.filter(
    ({ from }) => !from?.some((party) => senders.some((one) => covers(party, one))),
  )
  return event.outcomes.filter(({ recipient }) =>
    open.every(({ to }) => to?.some((party) => covers(party, recipient))),
  )
}

async function rowOf(store: Reader, key: string, event: HistoryEvent, first: Outcome): Promise<FoundMessage> {
  const { kind, at, name, digest, arrival } = event
  const { recipient } = first
  const prefix = indexPrefix('sequel', sequelTerm(event, recipient))
  const keys = await store.range(index, { prefix, after: prefix + key, limit: MAX_SEQUEL })
  const sequel = (await Promise.all(keys.map(([, later]) => store.get(events, later)))).flatMap((later) =>
    later && (later.kind !== 'spool' || later.digest === digest) ? later.outcomes : [],
  )
  const queueId = arrival.queueId ?? null
  const sender = sendersOf(event)[0] ?? null
  return { at, id: name || (queueId ?? ''), queueId, sender, recipient, ...fateOf(kind, first, sequel) }
}
