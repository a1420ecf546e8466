import { Recurring } from '../../../base/recurring.ts'
import { DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import type { Context } from '../../context.ts'
import { scan, table } from '../../store/store.ts'
import { ownerKey } from '../wallet/holdings.ts'

/** The last time that a sender needed a bond and there was none. */
export interface Shortage {
  readonly address: string
  readonly at: Seconds
  readonly why: string
}

/** By sender. */
export const shortages = table<Shortage>('bond-shortage')

const SHOWN_FOR = DAY
const MOST_UNWRITTEN = 10_000
/** Status and metrics count no further. */
export const MOST_SHORTAGES = 1000

export function isRecent({ at }: Shortage, now: Seconds): boolean {
  return now < at + SHOWN_FOR
}

/** Who has run out of bonds in the last day. It is written behind the mail, which never waits for it. */
export class Shortages {
  readonly #context: Context
  readonly #unwritten = new Map<string, Shortage>()
  readonly #writing: Recurring

  constructor(context: Context) {
    this.#context = context
    this.#writing = new Recurring('noting who has run out', MINUTE, context.log, () => this.#write())
  }

  note(address: string, why: string): void {
    if (this.#unwritten.size < MOST_UNWRITTEN)
      this.#unwritten.set(address, { address, why, at: this.#context.clock() })
    this.#writing.soon()
  }

  /** The latest first. */
  async list(): Promise<Shortage[]> {
    const { store, clock } = this.#context
    const found: Shortage[] = []
    for await (const [, shortage] of scan(store, shortages))
      if (isRecent(shortage, clock()) && found.push(shortage) === MOST_SHORTAGES) break
    return found.sort((a, b) => b.at - a.at)
  }

  stop(): Promise<void> {
    return this.#writing.stop()
  }

  async #write(): Promise<void> {
    const noted = [...this.#unwritten.values()]
    if (noted.length === 0) return
    this.#unwritten.clear()
    await this.#context.store.transact('bond-shortage', async (transaction) => {
      for (const one of noted) transaction.put(shortages, ownerKey(one.address), one, one.at + SHOWN_FOR)
    })
  }
}
