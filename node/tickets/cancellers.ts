import { hash } from 'node:crypto'
import { DAY, type Seconds } from '../../bonds/time.ts'
import { type Transaction, table } from '../store/store.ts'

const SERIALS_PER_ROW = 128
const TAG_BYTES = 10

/** `<day>/<row>`: a tag for each ticket of the row that was cancelled on that day, end to end. */
const rows = table<Uint8Array>('ticket-cancellers')

/** The paper's Canceller(S): which transaction cancelled each ticket, kept for one to two days. */
export class Cancellers {
  readonly #transaction: Transaction
  readonly #today: number
  readonly #added = new Map<string, string[]>()

  constructor(transaction: Transaction, now: Seconds) {
    this.#transaction = transaction
    this.#today = Math.floor(now / DAY)
  }

  add(serial: number, canceller: string): void {
    const key = keyOf(this.#today, serial)
    const tags = this.#added.get(key) ?? []
    this.#added.set(key, tags)
    tags.push(tagOf(serial, canceller))
  }

  async has(serial: number, canceller: string): Promise<boolean> {
    const tag = tagOf(serial, canceller)
    if (this.#added.get(keyOf(this.#today, serial))?.includes(tag)) return true
    // Another host's clock may have passed midnight already.
    for (const day of [this.#today, this.#today - 1, this.#today + 1]) {
      const row = await this.#transaction.get(rows, keyOf(day, serial))
      if (row && Buffer.from(row).includes(tag, 'hex')) return true
    }
    return false
  }

  async save(): Promise<void> {
    for (const [key, tags] of this.#added) {
      const row = await this.#transaction.get(rows, key)
      const added = Buffer.from(tags.join(''), 'hex')
      this.#transaction.put(rows, key, row ? Buffer.concat([row, added]) : added, (this.#today + 2) * DAY)
    }
  }
}

function keyOf(day: number, serial: number): string {
  return `${day}/${Math.floor(serial / SERIALS_PER_ROW)}`
}

function tagOf(serial: number, canceller: string): string {
  return hash('sha256', `${serial}\n${canceller}`).slice(0, 2 * TAG_BYTES)
}
