import { hash } from 'node:crypto'
import { Batcher } from '../../../base/batcher.ts'
import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { VOID } from '../../../tickets/issuer-keys.ts'
import { expired, type Face, REFUND_GRACE } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { type Transaction, table } from '../../store/store.ts'
import { addToBalance, addToCounts } from './accounts.ts'
import { firstValidSerial } from './secrets.ts'

/** A cancel, a refund or both, of a genuine ticket, by someone who has the right. */
export interface Change {
  readonly ticket: Face
  /** For a cancel: who asks, and in which of their transactions. */
  readonly canceller: string | undefined
  readonly refund: boolean
}

export const SPENT = new Refusal('spent', 'the ticket has been cancelled already')
const NOT_CANCELLED = new Refusal('not-canceller', 'the ticket has not been cancelled')

const MAX_WAITING = 50_000

/** The one place where a ticket changes state. Changes that arrive together share a transaction. */
export class Register {
  readonly #batcher: Batcher<Change[], (Refusal | undefined)[]>

  constructor({ store, clock }: Pick<Context, 'store' | 'clock'>) {
    this.#batcher = new Batcher(
      (): Change[] => [],
      (changes) =>
        store.transact('ticket-register', (transaction) => applyAll(transaction, changes, clock())),
    )
  }

  /** Resolves once the changes are durable, with a refusal for each that was not made. */
  async apply(changes: readonly Change[]): Promise<(Refusal | undefined)[]> {
    const ahead = this.#batcher.filling?.batch.length ?? 0
    if (ahead >= MAX_WAITING) throw new Fault('busy', 'too many tickets are waiting for the store')
    const refusals = await this.#batcher.add((batch) => batch.push(...changes))
    return refusals.slice(ahead, ahead + changes.length)
  }
}

async function applyAll(
  transaction: Transaction,
  changes: readonly Change[],
  now: Seconds,
): Promise<(Refusal | undefined)[]> {
  const bitmap = await readBitmap(transaction, changes)
  // A ticket whose page may have been swept stays expired, even if the clock has gone back since.
  const latest = Math.max(now, await transaction.sweptUntil())
  const firstValid = await firstValidSerial(transaction)
  const cancellers = cancellersIn(transaction, now)
  const credits = new Map<string, number>()
  const counts = { cancelled: 0, refunded: 0 }

  const refusals: (Refusal | undefined)[] = []
  for (const { ticket, canceller, refund } of changes) {
    let refusal: Refusal | undefined
    if (ticket.serial < firstValid) refusal = VOID
    else if (ticket.expires + REFUND_GRACE <= latest) refusal = expired(ticket)
    else if (bitmap.has(ticket, CANCELLED)) {
      if (canceller !== undefined && !(await cancellers.has(ticket.serial, canceller))) refusal = SPENT
    } else if (canceller === undefined) refusal = NOT_CANCELLED
    else if (ticket.expires <= now) refusal = expired(ticket)
    else {
      bitmap.set(ticket, CANCELLED)
      cancellers.add(ticket.serial, canceller)
      counts.cancelled++
    }
    if (refund && !refusal && !bitmap.has(ticket, REFUNDED)) {
      bitmap.set(ticket, REFUNDED)
      credits.set(ticket.account, (credits.get(ticket.account) ?? 0) + 1)
      counts.refunded++
    }
    refusals.push(refusal)
  }

  bitmap.save()
  await cancellers.save()
  // Nobody else holds two accounts' locks at once, so their order does not matter.
  for (const [account, credit] of credits) await addToBalance(transaction, account, credit)
  await addToCounts(transaction, counts)
  return refusals
}

const CANCELLED = 1
const REFUNDED = 2
type Mark = typeof CANCELLED | typeof REFUNDED

/** Each ticket has two bits. A larger page spreads its key over more tickets, and costs more to rewrite. */
const TICKETS_PER_PAGE = 2048

interface Page {
  readonly marks: Uint8Array
  /** When no ticket that is marked here matters any more. */
  expires: Seconds
}

const pages = table<Page>('ticket-page')

function pageOf(serial: number): number {
  return Math.floor(serial / TICKETS_PER_PAGE)
}

/** The marks of the tickets that these changes name, read and written in one transaction. */
async function readBitmap(transaction: Transaction, changes: readonly Change[]) {
  const read = new Map<number, Page>()
  const changed = new Map<number, Page>()
  for (const number of new Set(changes.map(({ ticket }) => pageOf(ticket.serial)))) {
    const page = await transaction.get(pages, String(number))
    read.set(number, page ?? { marks: new Uint8Array(TICKETS_PER_PAGE / 4), expires: 0 })
  }

  function placeOf({ serial }: Face): { page: Page; byte: number; shift: number } {
    const index = serial % TICKETS_PER_PAGE
    return { page: read.get(pageOf(serial)) as Page, byte: index >> 2, shift: (index & 3) * 2 }
  }

  return {
    has(ticket: Face, mark: Mark): boolean {
      const { page, byte, shift } = placeOf(ticket)
      return (((page.marks[byte] as number) >> shift) & mark) !== 0
    },
    set(ticket: Face, mark: Mark): void {
      const { page, byte, shift } = placeOf(ticket)
      page.marks[byte] = (page.marks[byte] as number) | (mark << shift)
      // In whole days, so that the store seldom has to move the page in its index of expiries.
      page.expires = Math.max(page.expires, Math.ceil((ticket.expires + REFUND_GRACE) / DAY) * DAY)
      changed.set(pageOf(ticket.serial), page)
    },
    save(): void {
      for (const [number, page] of changed) transaction.put(pages, String(number), page, page.expires)
    },
  }
}

const TAG_BYTES = 10
/** A tail is rewritten at every cancel, so at this length it is saved as a run and a new one begins. */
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
function cancellersIn(transaction: Transaction, now: Seconds) {
  const today = Math.floor(now / DAY)
  const added = new Map<number, string[]>()
  const read = new Map<number, Buffer>()

  async function savedTags(page: number): Promise<Buffer> {
    const found: Uint8Array[] = []
    // Another host's clock may have passed midnight already.
    for (const day of [today - 1, today, today + 1]) {
      const tail = (await transaction.get(tails, `${day}/${page}`)) ?? NONE
      found.push(tail.tags)
      for (let run = 0; run < tail.runs; run++)
        found.push((await transaction.get(runs, `${day}/${page}/${run}`)) ?? NONE.tags)
    }
    return Buffer.concat(found)
  }

  return {
    add(serial: number, canceller: string): void {
      const tags = added.get(pageOf(serial)) ?? []
      added.set(pageOf(serial), tags)
      tags.push(tagOf(serial, canceller))
    },
    async has(serial: number, canceller: string): Promise<boolean> {
      const [page, tag] = [pageOf(serial), tagOf(serial, canceller)]
      if (added.get(page)?.includes(tag)) return true
      const saved = read.get(page) ?? (await savedTags(page))
      read.set(page, saved)
      return saved.includes(tag, 'hex')
    },
    async save(): Promise<void> {
      const expires = (today + 2) * DAY
      for (const [page, fresh] of added) {
        const key = `${today}/${page}`
        const tail = (await transaction.get(tails, key)) ?? NONE
        const tags = Buffer.concat([tail.tags, Buffer.from(fresh.join(''), 'hex')])
        const isFull = tags.length >= FULL_BYTES
        if (isFull) transaction.put(runs, `${key}/${tail.runs}`, tags, expires)
        transaction.put(tails, key, isFull ? { ...NONE, runs: tail.runs + 1 } : { ...tail, tags }, expires)
      }
    },
  }
}

function tagOf(serial: number, canceller: string): string {
  return hash('sha256', `${serial}\n${canceller}`).slice(0, 2 * TAG_BYTES)
}
