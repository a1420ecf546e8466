import { hash } from 'node:crypto'
import { DAY, type Seconds } from '../../../base/time.ts'
import { type Transaction, table } from '../../store/store.ts'
import { pageOf } from './bitmap.ts'

const TAG_BYTES = 10
/** A tail is rewritten at every cancel, so at this length it is put away. */
const FULL_BYTES = 64 * TAG_BYTES

/** The latest tags of one page's tickets on one day, end to end. */
interface Tail {
  readonly tags: Uint8Array
  /** How many runs came before them. */
  readonly runs: number
}

/** By `<day>/<page>`. */
const tails = table<Tail>('ticket-cancellers')
/** By `<day>/<page>/<number>`. */
const runs = table<Uint8Array>('ticket-canceller-run')

const NONE: Tail = { tags: new Uint8Array(0), runs: 0 }

/** The paper's Canceller(S): a tag for the transaction that cancelled each ticket, kept for one to two days. */
export class Cancellers {
  readonly #transaction: Transaction
  readonly #today: number
  readonly #added = new Map<number, string[]>()
  readonly #read = new Map<number, Buffer>()

  constructor(transaction: Transaction, now: Seconds) {
    this.#transaction = transaction
    this.#today = Math.floor(now / DAY)
  }

  add(serial: number, canceller: string): void {
    const tags = this.#added.get(pageOf(serial)) ?? []
    this.#added.set(pageOf(serial), tags)
    tags.push(tagOf(serial, canceller))
  }

  async has(serial: number, canceller: string): Promise<boolean> {
    const [page, tag] = [pageOf(serial), tagOf(serial, canceller)]
    if (this.#added.get(page)?.includes(tag)) return true
    const saved = this.#read.get(page) ?? (await this.#tagsOf(page))
    this.#read.set(page, saved)
    return saved.includes(tag, 'hex')
  }

  async save(): Promise<void> {
    const transaction = this.#transaction
    const expires = (this.#today + 2) * DAY
    for (const [page, added] of this.#added) {
      const key = `${this.#today}/${page}`
      const tail = (await transaction.get(tails, key)) ?? NONE
      const tags = Buffer.concat([tail.tags, Buffer.from(added.join(''), 'hex')])
      const isFull = tags.length >= FULL_BYTES
      if (isFull) transaction.put(runs, `${key}/${tail.runs}`, tags, expires)
      transaction.put(tails, key, isFull ? { ...NONE, runs: tail.runs + 1 } : { ...tail, tags }, expires)
    }
  }

  async #tagsOf(page: number): Promise<Buffer> {
    const found: Uint8Array[] = []
    // Another host's clock may have passed midnight already.
    for (const day of [this.#today - 1, this.#today, this.#today + 1]) {
      const tail = (await this.#transaction.get(tails, `${day}/${page}`)) ?? NONE
      found.push(tail.tags)
      for (let run = 0; run < tail.runs; run++)
        found.push((await this.#transaction.get(runs, `${day}/${page}/${run}`)) ?? NONE.tags)
    }
    return Buffer.concat(found)
  }
}

function tagOf(serial: number, canceller: string): string {
  return hash('sha256', `${serial}\n${canceller}`).slice(0, 2 * TAG_BYTES)
}
