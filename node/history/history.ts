import { messageOf } from '../../bonds/fault.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Reason } from '../../bonds/refusal.ts'
import { DAY, type Seconds } from '../../bonds/time.ts'
import type { Context } from '../context.ts'
import type { Arrival } from '../message/mail.ts'
import type { Message } from '../message/message.ts'
import type { PostageKind, Verdict } from '../postage/postage.ts'
import { type Entry, hashed, ordinal, scan, table } from '../store/store.ts'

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
}

/** One thing that happened to one message. No subject or content is kept. */
export interface Happening {
  readonly kind: 'sent' | 'received' | 'spool' | 'feedback' | 'complaint' | 'recall'
  readonly at: Seconds
  /** What ties a message's happenings together: see `nameOf`. */
  readonly name: string
  readonly sender: string | undefined
  readonly digest?: string
  readonly arrival: Arrival
  readonly outcomes: readonly Outcome[]
}

type Index = 'name' | 'departure' | 'queue' | 'origin'

/** By time. */
const happenings = table<Happening>('history')
/** Keys of happenings, by a hash of what they are looked up under, then by time. */
const index = table<string>('history-index')

/** A stranger can send any number of messages under one Message-ID. */
const MAX_FOUND = 500
const MAX_NAME = 250
/** How long notes wait for others, to share a write to disk. */
const GATHER_MS = 100

/** Its Message-ID, or failing that its date or its digest. */
export function nameOf(message: Message | undefined): string {
  return (message?.identity() || message?.digest || '').slice(0, MAX_NAME)
}

function termsOf({ kind, name, arrival, outcomes }: Happening): [Index, string | undefined][] {
  const hasLeft = kind === 'sent' && outcomes.some(({ action }) => action !== 'defer' && action !== 'reject')
  return [
    ['name', name],
    ['departure', hasLeft ? name : undefined],
    ['queue', arrival.queueId],
    ...outcomes.map(({ origin }): [Index, string | undefined] => ['origin', origin]),
  ]
}

/** What was decided about each recent message, and why. */
export class History {
  /** Each hears of every happening, at once. */
  readonly listeners: ((happening: Happening) => void)[] = []
  readonly #context: Context
  readonly #kept: Seconds
  readonly #run: string
  readonly #unwritten: Entry<Happening>[] = []
  #written = Promise.resolve()
  #timer: NodeJS.Timeout | undefined
  #count = 0

  constructor(context: Context, days: number) {
    this.#context = context
    this.#kept = days * DAY
    this.#run = Buffer.from(context.random(4)).toString('hex')
  }

  /** Mail does not wait for its record, so a crash can lose the latest notes. */
  note(
    kind: Happening['kind'],
    { arrival, message }: { arrival: Arrival; message?: Message },
    outcomes: readonly Outcome[],
  ): void {
    const { sender, digest } = message ?? {}
    this.#gather({ kind, name: nameOf(message), sender, digest, arrival, outcomes })
  }

  add(undated: Omit<Happening, 'at'>): Promise<void> {
    this.#gather(undated)
    return this.flush()
  }

  /** Resolves when all that has been noted is on disk, or lost. It never throws. */
  flush(): Promise<void> {
    clearTimeout(this.#timer)
    const batch = this.#unwritten.splice(0)
    if (batch.length > 0) this.#written = Promise.all([this.#written, this.#write(batch)]).then(() => {})
    return this.#written
  }

  #gather(undated: Omit<Happening, 'at'>): void {
    const happening = { ...undated, at: this.#context.clock() }
    // The count keeps one host's happenings in order within a second, and the run keeps hosts apart.
    const key = `${ordinal(happening.at)}/${ordinal(this.#count++).slice(-9)}${this.#run}`
    if (this.#unwritten.push([key, happening]) === 1) this.#timer = setTimeout(() => this.flush(), GATHER_MS)
    for (const listener of this.listeners) listener(happening)
  }

  async #write(batch: readonly Entry<Happening>[]): Promise<void> {
    const { store, log } = this.#context
    await store
      .transact(`history/${batch[0]?.[0]}`, async (transaction) => {
        for (const [key, happening] of batch) {
          const expires = happening.at + this.#kept
          transaction.put(happenings, key, happening, expires)
          for (const [by, term] of termsOf(happening))
            if (term) transaction.put(index, `${hashed(by, term)}/${key}`, key, expires)
        }
      })
      .catch((error) => log.warn({ happenings: batch.length, error: messageOf(error) }, 'history not kept'))
  }

  /** The oldest first. */
  async *all(by: Index, term: string): AsyncGenerator<Happening> {
    const { store } = this.#context
    await this.flush()
    for await (const [, key] of scan(store, index, `${hashed(by, term)}/`)) {
      const happening = await store.get(happenings, key)
      if (happening) yield happening
    }
  }

  async find(by: Index, term: string): Promise<Happening[]> {
    const found: Happening[] = []
    for await (const happening of this.all(by, term)) if (found.push(happening) === MAX_FOUND) break
    return found
  }

  /** How a message that one of our users sent left here, if one did. No other mail under its name can hide that. */
  async departures(name: string): Promise<Happening[]> {
    const found: Happening[] = []
    for await (const happening of this.all('departure', name)) found.push(happening)
    return found
  }

  /** All that happened to the message with this queue id or Message-ID. */
  async explain(id: string): Promise<Happening[]> {
    // A mail server reuses its queue ids, so the latest message to bear one is meant.
    const queued = (await this.find('queue', id)).at(-1)
    if (queued) return queued.name === '' ? [queued] : this.find('name', queued.name)
    const found = await this.find('name', id)
    return found.length > 0 ? found : this.find('name', `<${id}>`)
  }
}
