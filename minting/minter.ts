import { availableParallelism } from 'node:os'
import { setImmediate } from 'node:timers/promises'
import { Thread } from '../bonds/work/thread.ts'
import type { Order } from '../bonds/work/work.ts'
import { checkOrder } from './order.ts'
import { Pool, type Run, type Searcher } from './pool.ts'
import { type Slice, search } from './search.ts'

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

const thisThread = new Pool([
  async (order) => {
    await setImmediate()
    return search(order, CHEAP_SLICE_MS)
  },
])

/** Mints on worker threads, which start when first needed and, once idle, keep no process alive. */
export class Minter {
  readonly threads: number
  readonly #pool: Pool

  constructor({ threads = availableParallelism(), background = false }: MinterOptions = {}) {
    this.threads = threads
    this.#pool = new Pool(Array.from({ length: threads }, () => workerThread(background)))
  }

  /** Verified stamps as they are found. Throws a `usage` fault at once if the order is a bad one. */
  stamps(order: Order, run: Run = {}): AsyncGenerator<string, void> {
    checkOrder(order)
    const isCheap = order.work === 'sha1' && (run.count ?? 1) * 2 ** order.bits <= CHEAP_TRIES
    return (isCheap ? thisThread : this.#pool).stamps(order, run)
  }

  /** One stamp. It is a `Mint`, and can be passed on without its minter. */
  readonly mint = async (order: Order, signal?: AbortSignal, onTries?: Run['onTries']): Promise<string> => {
    for await (const stamp of this.stamps(order, { signal, onTries })) return stamp
    throw new Error('the search ended without a stamp')
  }
}

function workerThread(background: boolean): Searcher {
  const thread = new Thread<Order, Slice>('#minting-worker', { background })
  return (order) => thread.ask(order)
}
