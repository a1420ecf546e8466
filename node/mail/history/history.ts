import { Pacer } from '../../../base/pacer.ts'
import type { Reason } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Key } from '../../../bonds/keys.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { organisationOf } from '../../message/addresses.ts'
import { type Arrival, type Message, spellingOf } from '../../message/message.ts'
import type { PostageKind, Verdict } from '../../postage/postage.ts'
import { DeferredWrites } from '../../store/deferred-writes.ts'
import { type Entry, hashed, ordinal, type Store, scan, type Transaction, table } from '../../store/store.ts'
import type { Expected } from '../levels/levels.ts'
import type { Score } from '../levels/score.ts'

/** What became of a message for one recipient. */
export interface Outcome {
  readonly recipient: string
  /** One word, such as `deliver`, `hold` or `revoked`. */
  readonly action: string
  /** A sentence for the operator. */
  readonly why: string
  /** It is marked so that it goes to Junk. */
  readonly isJunk?: boolean
  /** The id of the copy in the spool that this is about. */
  readonly copy?: string
  readonly result?: Verdict['result']
  readonly postage?: PostageKind
  readonly reason?: Reason
  /** The ISP that vouched for it. */
  readonly origin?: Key
  /** The list that it is proven to be from, and the wanted list or forwarder that let it in. */
  readonly list?: string
  readonly via?: string
  /** These facts are kept so that the report can decide again. */
  readonly score?: Score
  readonly expected?: Expected
  readonly isProven?: boolean
  readonly isFromPerson?: boolean
}

/** One thing that happened to one message. No subject or content is kept. */
export interface HistoryEvent {
  readonly kind: 'sent' | 'received' | 'spool' | 'feedback' | 'complaint' | 'recall'
  readonly at: Seconds
  /** What ties a message's events together: see `nameOf`. */
  readonly name: string
  readonly sender: string | undefined
  readonly digest?: string
  readonly arrival: Arrival
  readonly outcomes: readonly Outcome[]
}

type Index = 'name' | 'departure' | 'queue' | 'origin' | 'detail' | 'from' | 'to' | 'sequel'

/** By time. */
export const events = table<HistoryEvent>('history')
/** Keys of events, by a hash of what they are looked up under, then by time. */
export const index = table<string>('history-index')

/** A stranger can send any number of messages under one Message-ID. */
const MAX_FOUND = 500
const MAX_NAME = 250

/** Its Message-ID, or failing that its date or its digest. */
export function nameOf(message: Message): string {
  return (message.overLimit ? '' : message.identity() || message.digest).slice(0, MAX_NAME)
}

/** Whether a recipient has it, or will from the spool. */
export function isDelivered({ action }: Outcome): boolean {
  return action === 'deliver' || action === 'copy'
}

export function isRefused({ action }: Pick<Outcome, 'action'>): boolean {
  return action === 'defer' || action === 'reject'
}

/** Whether it can be revoked or recalled. */
function isPaid(outcome: Outcome): boolean {
  return isDelivered(outcome) && (outcome.postage ?? outcome.origin) !== undefined
}

/** Whether it tells of a message as it came to the node, and not of what followed. */
export function isArrival({ kind }: Pick<HistoryEvent, 'kind'>): boolean {
  return kind === 'sent' || kind === 'received'
}

/** The address in From, the return path, and the login, which may have no domain. */
export function sendersOf({ sender, arrival }: HistoryEvent): string[] {
  return [sender, arrival.returnPath, arrival.login?.toLowerCase()].flatMap((one) =>
    one ? spellingOf(one) : [],
  )
}

/** What an address or an `@domain` is looked up under. One term covers all subaddresses, or all subdomains. */
export function termFor(party: string): string {
  return party.startsWith('@') ? `@${organisationOf(party.slice(1))}` : mailboxOf(party)
}

/** What the later events of a message are looked up under, for one recipient. */
export function sequelTerm({ name, sender }: HistoryEvent, recipient: string): string {
  return `${name} ${sender} ${mailboxOf(spellingOf(recipient))}`
}

export function indexPrefix(by: Index, term: string): string {
  return `${hashed(by, term)}/`
}

function indexKeysOf(key: string, event: HistoryEvent): string[] {
  const { kind, name, digest, arrival, outcomes } = event
  const recipients = outcomes.map(({ recipient }) => recipient)
  const parties = (addresses: readonly string[]): string[] =>
    isArrival(event)
      ? addresses.flatMap((one) => (one.includes('@') ? [one, `@${domainOf(one)}`] : one)).map(termFor)
      : []
  const terms: Record<Index, (string | undefined)[]> = {
    name: [name],
    departure: kind === 'sent' && !outcomes.every(isRefused) ? [name] : [],
    queue: [arrival.queueId, ...outcomes.map(({ copy }) => copy)],
    origin: outcomes.map(({ origin }) => origin),
    detail: outcomes
      .filter((one) => isPaid(one) && mailboxOf(one.recipient) !== one.recipient)
      .map(({ recipient }) => `${digest} ${mailboxOf(recipient)}`),
    from: parties(sendersOf(event)),
    to: parties(recipients),
    sequel: isArrival(event) ? [] : recipients.map((one) => sequelTerm(event, one)),
  }
  return Object.entries(terms).flatMap(([by, all]) =>
    [...new Set(all)].flatMap((term) => (term ? indexPrefix(by as Index, term) + key : [])),
  )
}

function save(writes: Pick<DeferredWrites, 'put'>, key: string, event: HistoryEvent, kept: Seconds): void {
  writes.put(events, key, event, event.at + kept)
  for (const indexKey of indexKeysOf(key, event)) writes.put(index, indexKey, key, event.at + kept)
}

/** A migration. It yields each event. */
export async function* indexAgain(store: Store, kept: Seconds): AsyncGenerator<unknown> {
  for await (const page of pagesOfEvents(store, 0)) {
    await store.transact(undefined, async (writes) => {
      for (const [key, event] of page)
        for (const indexKey of indexKeysOf(key, event)) writes.put(index, indexKey, key, event.at + kept)
    })
    yield* page
  }
}

/** For a restore: what `old` has noted from this time on. */
export async function copyHistory(old: Store, store: Store, from: Seconds): Promise<void> {
  for await (const page of pagesOfEvents(old, from))
    await store.transact(undefined, async (writes) => {
      for (const [key, event] of page) save(writes, key, event, (await old.expiry(events, key)) - event.at)
    })
}

async function* pagesOfEvents(store: Store, from: Seconds): AsyncGenerator<Entry<HistoryEvent>[]> {
  for (let after: string | undefined = ordinal(from); after !== undefined; ) {
    const page: Entry<HistoryEvent>[] = await store.range(events, { after, limit: 1000 })
    yield page
    after = page.at(-1)?.[0]
  }
}

/** The event as it would be without all that names this mailbox or login. Nothing is left of what they sent. */
function without(event: HistoryEvent, names: readonly string[]): HistoryEvent | undefined {
  const isTheirs = (address: string): boolean => names.includes(mailboxOf(spellingOf(address).toLowerCase()))
  if (sendersOf(event).some(isTheirs)) return undefined
  const outcomes = event.outcomes.filter(({ recipient }) => !isTheirs(recipient))
  if (outcomes.length === event.outcomes.length) return event
  return outcomes.length > 0 ? { ...event, outcomes } : undefined
}

type HistoryContext = Pick<Context, 'store' | 'clock' | 'random' | 'log'>

/** What was decided about each recent message, and why. */
export class History {
  /** Each hears of every event, at once. */
  readonly listeners: ((event: HistoryEvent) => void)[] = []
  readonly kept: Seconds
  readonly writes: DeferredWrites
  readonly #context: HistoryContext
  readonly #pacer: Pacer
  readonly #run: string
  #count = 0

  constructor(context: HistoryContext, days: number, pacer = new Pacer()) {
    this.#context = context
    this.#pacer = pacer
    this.kept = days * DAY
    this.writes = new DeferredWrites(context.store, context.log)
    this.#run = Buffer.from(context.random(4)).toString('hex')
  }

  /**
   * Without a transaction it resolves at once, unless "spam" or a recall could need the note. Then it waits until the
   * note would survive a crash, and if postage is at risk, a power cut.
   */
  async note(
    kind: HistoryEvent['kind'],
    message: Message,
    outcomes: readonly Outcome[],
    transaction?: Transaction,
  ): Promise<void> {
    const { sender, digest, arrival } = message
    const event = { kind, name: nameOf(message), sender, digest: digest || undefined, arrival, outcomes }
    this.#put(event, transaction)
    const paid = transaction ? [] : outcomes.filter(isPaid)
    const isAtRisk = paid.some(({ postage, origin }) => origin || postage !== 'trusted')
    if (paid.length > 0) await this.writes.flush(isAtRisk ? 'synced' : undefined)
  }

  add(undated: Omit<HistoryEvent, 'at'>, transaction?: Transaction): Promise<void> {
    this.#put(undated, transaction)
    return this.writes.flush('synced')
  }

  #put(undated: Omit<HistoryEvent, 'at'>, transaction?: Transaction): void {
    const event = { ...undated, at: this.#context.clock() }
    // The count keeps one host's events in order within a second, and the run keeps hosts apart.
    const key = `${ordinal(event.at)}/${ordinal(this.#count++).slice(-9)}${this.#run}`
    save(transaction ?? this.writes, key, event, this.kept)
    const tell = (): void => {
      for (const listener of this.listeners) listener(event)
    }
    if (transaction) transaction.afterCommit(tell)
    else tell()
  }

  /** The oldest first. */
  async *all(by: Index, term: string): AsyncGenerator<HistoryEvent> {
    const { store } = this.#context
    await this.writes.flush()
    for await (const [, key] of scan(store, index, indexPrefix(by, term))) {
      const event = await store.get(events, key)
      if (event) yield event
    }
  }

  /** Everything from this time on, the oldest first. */
  async *since(from: Seconds): AsyncGenerator<HistoryEvent> {
    await this.writes.flush()
    for await (const page of pagesOfEvents(this.#context.store, from))
      for (const [, event] of page) yield event
  }

  /** The events that name a mailbox, or one of its `logins`. Of mail that it received, other recipients are left out. */
  async *about(
    mailbox: string,
    logins: readonly string[] = [],
    from: Seconds = 0,
  ): AsyncGenerator<HistoryEvent> {
    for await (const event of this.#pacer.through(this.since(from))) {
      const rest = without(event, [mailbox, ...logins])
      if (rest !== event)
        yield { ...event, outcomes: event.outcomes.filter((one) => !rest?.outcomes.includes(one)) }
    }
  }

  /** How many messages have left, or tried to, under any of these addresses or logins. */
  async countSent(names: readonly string[], from: Seconds): Promise<number> {
    const { store } = this.#context
    await this.writes.flush()
    const keys = new Set<string>()
    for (const name of names)
      for await (const [, key] of this.#pacer.through(scan(store, index, indexPrefix('from', name))))
        if (key >= ordinal(from) && (await store.get(events, key))?.kind === 'sent') keys.add(key)
    return keys.size
  }

  /** Removes all that `about` finds, and resolves to the number of events. */
  async erase(mailbox: string, logins: readonly string[] = []): Promise<number> {
    const { store } = this.#context
    await this.writes.flush()
    let count = 0
    for await (const [key, found] of this.#pacer.through(scan(store, events))) {
      if (without(found, [mailbox, ...logins]) === found) continue
      count++
      await store.transact('history', async (transaction) => {
        // Another user may have been erased from it meanwhile.
        const event = await transaction.get(events, key)
        if (!event) return
        transaction.delete(events, key)
        for (const indexKey of indexKeysOf(key, event)) transaction.delete(index, indexKey)
        const rest = without(event, [mailbox, ...logins])
        if (rest) save(transaction, key, rest, this.kept)
      })
    }
    return count
  }

  async find(by: Index, term: string, most = MAX_FOUND): Promise<HistoryEvent[]> {
    const found: HistoryEvent[] = []
    for await (const event of this.all(by, term)) if (found.push(event) === most) break
    return found
  }

  /** How a message that one of our users sent left here, if one did. No other mail under its name can hide that. */
  departures(name: string): Promise<HistoryEvent[]> {
    return this.find('departure', name, Infinity)
  }

  /** All that happened to the message with this queue id, Message-ID or id of a copy. */
  async explain(id: string): Promise<HistoryEvent[]> {
    // A mail server reuses its queue ids, so the latest message to bear one is meant.
    const bare = id.replace(/:$/, '')
    const spellings = [...new Set([bare, bare.toUpperCase(), bare.toLowerCase()])]
    const queued = (await Promise.all(spellings.map((one) => this.find('queue', one))))
      .find(({ length }) => length)
      ?.at(-1)
    if (queued) return queued.name === '' ? [queued] : this.find('name', queued.name)
    const found = await this.find('name', id)
    return found.length > 0 ? found : this.find('name', `<${id}>`)
  }
}
