import { Batcher } from '../../../base/batcher.ts'
import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { VOID } from '../../../tickets/issuer-keys.ts'
import { expired, type Face, REFUND_GRACE } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import type { Transaction } from '../../store/store.ts'
import { addToBalance } from './balances.ts'
import { BitmapPages, CANCELLED, REFUNDED } from './bitmap.ts'
import { Cancellers } from './cancellers.ts'
import { addToCounts } from './counts.ts'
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
  readonly #context: Pick<Context, 'store' | 'clock'>
  readonly #batcher: Batcher<Change[], (Refusal | undefined)[]>

  constructor(context: Pick<Context, 'store' | 'clock'>) {
    this.#context = context
    this.#batcher = new Batcher(
      (): Change[] => [],
      (changes) =>
        context.store.transact('ticket-register', (transaction) => this.#apply(transaction, changes)),
    )
  }

  /** Resolves once the changes are durable, with a refusal for each that was not made. */
  async apply(changes: readonly Change[]): Promise<(Refusal | undefined)[]> {
    const ahead = this.#batcher.filling?.batch.length ?? 0
    if (ahead >= MAX_WAITING) throw new Fault('busy', 'too many tickets are waiting for the store')
    const refusals = await this.#batcher.add((batch) => batch.push(...changes))
    return refusals.slice(ahead, ahead + changes.length)
  }

  async #apply(transaction: Transaction, changes: readonly Change[]): Promise<(Refusal | undefined)[]> {
    const now = this.#context.clock()
    const tickets = changes.map(({ ticket }) => ticket)
    const pages = await BitmapPages.of(transaction, tickets)
    // A ticket whose page may have been swept stays expired, even if the clock has gone back since.
    const latest = Math.max(now, await transaction.sweptUntil())
    const firstValid = await firstValidSerial(transaction)
    const cancellers = new Cancellers(transaction, now)
    const credits = new Map<string, number>()
    const counts = { cancelled: 0, refunded: 0 }

    const refusals: (Refusal | undefined)[] = []
    for (const { ticket, canceller, refund } of changes) {
      let refusal: Refusal | undefined
      if (ticket.serial < firstValid) refusal = VOID
      else if (ticket.expires + REFUND_GRACE <= latest) refusal = expired(ticket)
      else if (pages.has(ticket, CANCELLED)) {
        if (canceller !== undefined && !(await cancellers.has(ticket.serial, canceller))) refusal = SPENT
      } else if (canceller === undefined) refusal = NOT_CANCELLED
      else if (ticket.expires <= now) refusal = expired(ticket)
      else {
        pages.set(ticket, CANCELLED)
        cancellers.add(ticket.serial, canceller)
        counts.cancelled++
      }
      if (refund && !refusal && !pages.has(ticket, REFUNDED)) {
        pages.set(ticket, REFUNDED)
        credits.set(ticket.account, (credits.get(ticket.account) ?? 0) + 1)
        counts.refunded++
      }
      refusals.push(refusal)
    }

    pages.save(transaction)
    await cancellers.save()
    // Nobody else holds two accounts' locks at once, so their order does not matter.
    for (const [account, credit] of credits) await addToBalance(transaction, account, credit)
    await addToCounts(transaction, counts)
    return refusals
  }
}
