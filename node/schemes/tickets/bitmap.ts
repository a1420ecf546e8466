import { DAY, type Seconds } from '../../../base/time.ts'
import { type Face, REFUND_GRACE } from '../../../tickets/ticket.ts'
import { type Transaction, table } from '../../store/store.ts'

export const CANCELLED = 1
export const REFUNDED = 2
type Mark = typeof CANCELLED | typeof REFUNDED

/** Two bits for each. A larger page spreads its key over more tickets, and costs more to rewrite. */
const TICKETS_PER_PAGE = 2048

interface Page {
  readonly marks: Uint8Array
  /** When no ticket that is marked here matters any more. */
  expires: Seconds
}

const pages = table<Page>('ticket-page')

export function pageOf(serial: number): number {
  return Math.floor(serial / TICKETS_PER_PAGE)
}

/** What has become of some tickets, read and written in one transaction. */
export class BitmapPages {
  readonly #read = new Map<number, Page>()
  readonly #changed = new Set<number>()

  static async of(transaction: Transaction, tickets: readonly Face[]): Promise<BitmapPages> {
    const loaded = new BitmapPages()
    for (const number of new Set(tickets.map(({ serial }) => pageOf(serial)))) {
      const page = await transaction.get(pages, String(number))
      loaded.#read.set(number, page ?? { marks: new Uint8Array(TICKETS_PER_PAGE / 4), expires: 0 })
    }
    return loaded
  }

  has(ticket: Face, mark: Mark): boolean {
    const { page, byte, shift } = this.#place(ticket)
    return (((page.marks[byte] as number) >> shift) & mark) !== 0
  }

  set(ticket: Face, mark: Mark): void {
    const { page, byte, shift } = this.#place(ticket)
    page.marks[byte] = (page.marks[byte] as number) | (mark << shift)
    // In whole days, so that the store seldom has to move the page in its index of expiries.
    page.expires = Math.max(page.expires, Math.ceil((ticket.expires + REFUND_GRACE) / DAY) * DAY)
    this.#changed.add(pageOf(ticket.serial))
  }

  save(transaction: Transaction): void {
    for (const number of this.#changed) {
      const page = this.#read.get(number) as Page
      transaction.put(pages, String(number), page, page.expires)
    }
  }

  #place(ticket: Face): { page: Page; byte: number; shift: number } {
    const index = ticket.serial % TICKETS_PER_PAGE
    return { page: this.#read.get(pageOf(ticket.serial)) as Page, byte: index >> 2, shift: (index & 3) * 2 }
  }
}
