import { EventEmitter, on } from 'node:events'
import { availableParallelism } from 'node:os'
import { setImmediate } from 'node:timers/promises'
import { Thread } from '../bonds/work/thread.ts'
import type { Mint, Order } from '../bonds/work/work.ts'
import { checkOrder } from './order.ts'
import { type Slice, search } from './search.ts'

/** A thread that can search for one slice of time. */
export type Searcher = (order: Order) => Promise<Slice>

export interface Run {
  /** How many stamps. The default is one. */
  readonly count?: number
  readonly signal?: AbortSignal | undefined
  /** Told how many hashes were tried since it was last told. */
  readonly onTries?: ((tries: number) => void) | undefined
}

interface Job {
  readonly order: Order
  readonly events: EventEmitter
  readonly onTries: Run['onTries']
  wanted: number
}

/** Shares searchers among orders a slice at a time, so that a week's order does not hold up a minute's. */
export class Scheduler {
  readonly #idle: Searcher[]
  /** In the order of their next turns. */
  readonly #jobs = new Set<Job>()

  constructor(searchers: readonly Searcher[]) {
    this.#idle = [...searchers]
  }

  /** Stamps as they are found. After an abort it yields those that it already has, and then throws. */
  async *stamps(order: Order, { count = 1, signal, onTries }: Run): AsyncGenerator<string, void> {
    const job: Job = { order, events: new EventEmitter(), onTries, wanted: count }
    const found = on(job.events, 'stamp', { signal, close: ['end'] })
    const withdraw = () => this.#jobs.delete(job)
    signal?.addEventListener('abort', withdraw)
    this.#jobs.add(job)
    this.#dispatch()
    try {
      for await (const [stamp] of found) yield stamp
    } finally {
      withdraw()
      signal?.removeEventListener('abort', withdraw)
    }
  }

  #dispatch(): void {
    // A set's iterator also reaches what is added on the way, so this goes round until no searcher is idle.
    for (const job of this.#jobs) {
      const searcher = this.#idle.pop()
      if (!searcher) return
      this.#jobs.delete(job)
      this.#jobs.add(job)
      void this.#takeTurn(searcher, job)
    }
  }

  async #takeTurn(searcher: Searcher, job: Job): Promise<void> {
    try {
      const slice = await searcher(job.order)
      if (this.#jobs.has(job)) this.#credit(job, slice)
    } catch (error) {
      if (this.#jobs.delete(job)) job.events.emit('error', error)
    }
    this.#idle.push(searcher)
    this.#dispatch()
  }

  #credit(job: Job, { stamp, tries }: Slice): void {
    job.onTries?.(tries)
    if (stamp === undefined) return
    job.events.emit('stamp', stamp)
    if (--job.wanted > 0) return
    this.#jobs.delete(job)
    job.events.emit('end')
  }
}

export interface MinterOptions {
  /** The default is one for each core. */
  readonly threads?: number | undefined
  /** Whether its threads give way to everything else on the machine. */
  readonly background?: boolean
}

/** SHA-1 work of this many tries takes less time than starting a thread. */
const CHEAP_TRIES = 2 ** 18
/** The longest that a cheap order holds up the event loop. */
const CHEAP_SLICE_MS = 2

const thisThread = new Scheduler([
  async (order) => {
    await setImmediate()
    return search(order, CHEAP_SLICE_MS)
  },
])

/** Mints on worker threads, which start when first needed and, once idle, keep no process alive. */
export class Minter {
  readonly threads: number
  readonly #scheduler: Scheduler

  constructor({ threads = availableParallelism(), background = false }: MinterOptions = {}) {
    this.threads = threads
    const searchers = Array.from({ length: threads }, (): Searcher => {
      const thread = new Thread<Order, Slice>('#minting-worker', { background })
      return (order) => thread.ask(order)
    })
    this.#scheduler = new Scheduler(searchers)
  }

  /** Verified stamps as they are found. Throws a `usage` fault at once if the order is a bad one. */
  stamps(order: Order, run: Run = {}): AsyncGenerator<string, void> {
    checkOrder(order)
    const isCheap = order.work === 'sha1' && (run.count ?? 1) * 2 ** order.bits <= CHEAP_TRIES
    return (isCheap ? thisThread : this.#scheduler).stamps(order, run)
  }

  /** One stamp. It is a `Mint`, and can be passed on without its minter. */
  readonly mint = async (order: Order, signal?: AbortSignal, onTries?: Run['onTries']): Promise<string> => {
    for await (const stamp of this.stamps(order, { signal, onTries })) return stamp
    throw new Error('the search ended without a stamp')
  }
}

/** Enough for a 40-bit domain stamp in an hour or two. More would only take a large server's memory. */
const MAX_BACKGROUND_THREADS = 4

export const BACKGROUND_THREADS = Math.max(1, Math.min(availableParallelism() - 1, MAX_BACKGROUND_THREADS))

/** Minting that someone is waiting for: on every core. */
export const mint: Mint = new Minter().mint

/** Minting that must not slow anything else down: at the lowest priority, and with a core left free. */
export const mintInBackground: Minter['mint'] = new Minter({ threads: BACKGROUND_THREADS, background: true })
  .mint
