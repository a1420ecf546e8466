import type { Reason } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Context } from '../../context.ts'
import type { Arrival, Message } from '../../message/message.ts'
import type { PostageKind, Verdict } from '../../postage/postage.ts'
import { DeferredWrites } from '../../store/deferred-writes.ts'
import { type Entry, hashed, ordinal, scan, type Transaction, table } from '../../store/store.ts'
import type { Expected } from '../levels/levels.ts'
import type { Score } from '../levels/score.ts'

/** What became of a message for one recipient. */
export interface Outcome {
  readonly recipient: string
  /** One word, such as `deliver`, `hold` or `revoked`. */
  readonly action: string
  /** A sentence for the operator. */
  readonly why: string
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

type Index = 'name' | 'departure' | 'queue' | 'origin' | 'detail'

/** By time. */
const events = table<HistoryEvent>('history')
/** Keys of events, by a hash of what they are looked up under, then by time. */
const index = table<string>('history-index')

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

function termsOf({ kind, name, digest, arrival, outcomes }: HistoryEvent): [Index, string | undefined][] {
  const hasLeft = kind === 'sent' && !outcomes.every(isRefused)
  return [
    ['name', name],
    ['departure', hasLeft ? name : undefined],
    ['queue', arrival.queueId],
    ...outcomes.map(({ origin }): [Index, string | undefined] => ['origin', origin]),
    ...outcomes
      .filter((one) => isPaid(one) && mailboxOf(one.recipient) !== one.recipient)
      .map(({ recipient }): [Index, string] => ['detail', `${digest} ${mailboxOf(recipient)}`]),
  ]
}

/** What was decided about each recent message, and why. */
export class History {
  /** Each hears of every event, at once. */
  readonly listeners: ((event: HistoryEvent) => void)[] = []
  readonly kept: Seconds
  readonly writes: DeferredWrites
  readonly #context: Context
  readonly #run: string
  #count = 0

  constructor(context: Context, days: number) {
    this.#context = context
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

  add(undated: Omit<HistoryEvent, 'at'>): Promise<void> {
    this.#put(undated)
    return this.writes.flush('synced')
  }

  #put(undated: Omit<HistoryEvent, 'at'>, transaction?: Transaction): void {
    const event = { ...undated, at: this.#context.clock() }
    // The count keeps one host's events in order within a second, and the run keeps hosts apart.
    const key = `${ordinal(event.at)}/${ordinal(this.#count++).slice(-9)}${this.#run}`
    const [writes, expires] = [transaction ?? this.writes, event.at + this.kept]
    writes.put(events, key, event, expires)
    for (const [by, term] of termsOf(event))
      if (term) writes.put(index, `${hashed(by, term)}/${key}`, key, expires)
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
    for await (const [, key] of scan(store, index, `${hashed(by, term)}/`)) {
      const event = await store.get(events, key)
      if (event) yield event
    }
  }

  /** Everything from this time on, the oldest first. */
  async *since(from: Seconds): AsyncGenerator<HistoryEvent> {
    await this.writes.flush()
    for (let after: string | undefined = ordinal(from); after !== undefined; ) {
      const page: Entry<HistoryEvent>[] = await this.#context.store.range(events, { after, limit: 1000 })
      for (const [, event] of page) yield event
      after = page.at(-1)?.[0]
    }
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

  /** All that happened to the message with this queue id or Message-ID. */
  async explain(id: string): Promise<HistoryEvent[]> {
    // A mail server reuses its queue ids, so the latest message to bear one is meant.
    const queued = (await this.find('queue', id)).at(-1)
    if (queued) return queued.name === '' ? [queued] : this.find('name', queued.name)
    const found = await this.find('name', id)
    return found.length > 0 ? found : this.find('name', `<${id}>`)
  }
}
