import { isTemporary, Refusal } from '../../../base/refusal.ts'
import { forAccepted, MAX_ITEMS, onlyRefusal } from '../../../tickets/answers.ts'
import type { IssuerKeys, TicketKeys } from '../../../tickets/issuer-keys.ts'
import type { Refund, Refunded } from '../../../tickets/messages.ts'
import { canonical, parseTicket, REFUND_GRACE, shortHash, type Ticket } from '../../../tickets/ticket.ts'
import { type Reader, type Store, type Transaction, table, type Writer } from '../../store/store.ts'
import { type Federation, NOT_CANCELLER } from './federation.ts'
import { SPENT } from './register.ts'

/** A ticket, and what this node is taking it for. */
export interface TicketPayment {
  readonly ticket: string
  /** A ticket pays for the first purpose that it is taken for, and no other. */
  readonly purpose: string
  /** How many times the ticket passes for this purpose. */
  readonly passes: number
  /** The hash of what the ticket must be bound to. */
  readonly subject?: string | undefined
}

interface Taken {
  readonly purpose: string
  readonly refundKey: string
  /** How many more times it passes. None, once it is settled. */
  readonly passes: number
}

/** What a cancel leaves to be written down. */
interface Cancelled extends Taken {
  readonly ticket: Ticket
}

export type UsePass = (writer: Writer) => Promise<Refusal | undefined>

type Settlement = 'keep' | 'refund'

type Deps = { readonly store: Store; readonly federation: Federation; readonly keys: IssuerKeys }

const taken = table<Taken>('ticket-taken')
/** Tickets that were handed in apart from what they pay for, by its name. */
const lodged = table<string>('ticket-lodged')
/** Refunds that their issuers have not yet confirmed. */
const owed = table<Refund>('ticket-owed')

/** No account or server can have this name. */
const PARTY = '(cancelled)'
const NOT_TAKEN = new Refusal(
  'not-canceller',
  `${NOT_CANCELLER.detail}, and this node did not cancel this one`,
)

const PAID = new Refusal('duplicate', 'another ticket has paid for this already')
const OVERTAKEN = new Refusal('returned', 'another ticket paid for this first, so this one has been refunded')

/** The tickets that this node has cancelled for itself, with the keys by which it can refund them. */
export class CancelledTickets {
  readonly #deps: Deps

  constructor(deps: Deps) {
    this.#deps = deps
  }

  /** Resolves to a refusal for each ticket that does not pay. After any failure a ticket can be tried again. */
  async take(payments: readonly TicketPayment[]): Promise<(Refusal | undefined)[]> {
    return forAccepted(await this.#cancel(payments), (all) => Promise.all(all.map((one) => this.#pass(one))))
  }

  /**
   * Cancels the tickets, since only their issuers can tell if they are good, and uses up no pass. For each that pays,
   * resolves to the step that does.
   */
  async reserve(payments: readonly TicketPayment[]): Promise<(Refusal | UsePass)[]> {
    const reserve = async (one: Cancelled): Promise<Refusal | UsePass> =>
      (await this.#pass(one, 0)) ?? ((writer) => this.#pass(one, 1, writer))
    return forAccepted(await this.#cancel(payments), (all) => Promise.all(all.map(reserve)))
  }

  /** Whether a ticket has been taken for this purpose. */
  async isTakenFor({ ticket, purpose }: TicketPayment): Promise<boolean> {
    return (await this.#deps.store.get(taken, shortHash(canonical(ticket))))?.purpose === shortHash(purpose)
  }

  /** Takes a ticket for something that cannot carry it. It passes later, by way of `lodgedFor` and `take`. */
  async lodge(name: string, payment: TicketPayment): Promise<Refusal | undefined> {
    const paid = await passingAt(this.#deps.store, name)
    if (paid) return paid === canonical(payment.ticket) ? undefined : PAID
    const [cancelled] = (await this.#cancel([payment])) as [Cancelled | Refusal]
    if (cancelled instanceof Refusal) return cancelled
    const { ticket, ...record } = cancelled
    const refusal = await withRecord(this.#deps.store, ticket, async (transaction, found) => {
      await transaction.lock(`${lodged.name}/${shortHash(name)}`)
      const first = await passingAt(transaction, name)
      if (found) return first === ticket.text ? undefined : SPENT
      if (first) {
        settle(transaction, ticket, record, 'refund')
        return OVERTAKEN
      }
      transaction.put(taken, keyOf(ticket), record, endOf(ticket))
      transaction.put(lodged, shortHash(name), ticket.text, endOf(ticket))
      return undefined
    })
    if (refusal === OVERTAKEN) await this.#send([{ ticket: ticket.text, refundKey: record.refundKey }])
    return refusal
  }

  lodgedFor(name: string): Promise<string | undefined> {
    return this.#deps.store.get(lodged, shortHash(name))
  }

  /** Keeps the ticket. It passes no more, and can still be refunded. */
  async keep(ticket: string, purpose: string): Promise<Refusal | undefined> {
    return onlyRefusal(await this.#settle(ticket, purpose, 'keep'))
  }

  /** With a purpose, only tickets taken for it. After a temporary refusal, `resendRefunds` carries on trying. */
  async refund(tickets: readonly string[], purpose?: string): Promise<(Refunded | Refusal)[]> {
    const refunds = await Promise.all(tickets.map((ticket) => this.#settle(ticket, purpose, 'refund')))
    return forAccepted(refunds, (accepted) => this.#send(accepted))
  }

  /** To be run at intervals. */
  async resendRefunds(signal?: AbortSignal): Promise<void> {
    for (let after: string | undefined; !signal?.aborted; ) {
      const page = await this.#deps.store.range(owed, { after, limit: MAX_ITEMS })
      if (page.length === 0) return
      await this.#send(page.map(([, refund]) => refund))
      after = page.at(-1)?.[0]
    }
  }

  /** How many refunds wait for their issuers, counted up to 1,000. */
  async refundsOwed(): Promise<number> {
    return (await this.#deps.store.range(owed, { limit: MAX_ITEMS })).length
  }

  /**
   * Each text of a ticket is always the same transaction to its issuer, so a lost answer loses nothing. That
   * leaves it to the record in `taken` to say what the ticket has paid for.
   */
  #cancel(payments: readonly TicketPayment[]): Promise<(Cancelled | Refusal)[]> {
    const { store, federation, keys: issuerKeys } = this.#deps
    const read = payments.map((payment) => {
      const ticket = parseTicket(payment.ticket)
      return ticket instanceof Refusal ? ticket : { ...payment, ticket }
    })
    return forAccepted(read, async (accepted) => {
      const known = await Promise.all(accepted.map(({ ticket }) => store.get(taken, keyOf(ticket))))
      const cancellations = accepted
        .filter((_, index) => !known[index])
        .map(({ ticket: { text }, subject }) => ({
          ticket: text,
          id: issuerKeys.transactionNamed(text),
          subject,
        }))
      const answers = await federation.cancel(PARTY, cancellations)
      return accepted.map(({ ticket, purpose, passes }, index) => {
        const keys = known[index] ?? (answers.shift() as TicketKeys | Refusal)
        if (keys instanceof Refusal) return keys
        return { ticket, purpose: shortHash(purpose), passes, refundKey: keys.refundKey }
      })
    })
  }

  #pass(
    { ticket, ...fresh }: Cancelled,
    used = 1,
    writer: Writer = this.#deps.store,
  ): Promise<Refusal | undefined> {
    return withRecord(writer, ticket, async (transaction, record = fresh) => {
      if (record.purpose !== fresh.purpose || record.passes === 0) return SPENT
      transaction.put(taken, keyOf(ticket), { ...record, passes: record.passes - used }, endOf(ticket))
      return undefined
    })
  }

  async #settle(text: string, purpose: string | undefined, action: Settlement): Promise<Refund | Refusal> {
    const ticket = parseTicket(text)
    if (ticket instanceof Refusal) return ticket
    return withRecord(this.#deps.store, ticket, async (transaction, record) => {
      if (!record || (purpose !== undefined && record.purpose !== shortHash(purpose))) return NOT_TAKEN
      return settle(transaction, ticket, record, action)
    })
  }

  async #send(refunds: readonly Refund[]): Promise<(Refunded | Refusal)[]> {
    const outcomes = await this.#deps.federation.refund(refunds)
    await this.#deps.store.transact(owed.name, async (transaction) => {
      refunds.forEach(({ ticket }, index) => {
        const outcome = outcomes[index]
        if (!(outcome instanceof Refusal && isTemporary(outcome.reason)))
          transaction.delete(owed, shortHash(ticket))
      })
    })
    return outcomes
  }
}

function withRecord<T>(
  writer: Writer,
  ticket: Ticket,
  work: (transaction: Transaction, record: Taken | undefined) => Promise<T>,
): Promise<T> {
  const key = keyOf(ticket)
  return writer.transact(`ticket-taken/${key}`, async (transaction) =>
    work(transaction, await transaction.get(taken, key)),
  )
}

function settle(transaction: Transaction, ticket: Ticket, record: Taken, action: Settlement): Refund {
  const refund = { ticket: ticket.text, refundKey: record.refundKey }
  transaction.put(taken, keyOf(ticket), { ...record, passes: 0 }, endOf(ticket))
  if (action === 'refund') transaction.put(owed, keyOf(ticket), refund, endOf(ticket))
  return refund
}

/** The ticket that is lodged under a name, if it still passes. */
async function passingAt(reader: Reader, name: string): Promise<string | undefined> {
  const ticket = await reader.get(lodged, shortHash(name))
  const record = ticket && (await reader.get(taken, shortHash(ticket)))
  return record && record.passes > 0 ? ticket : undefined
}

function endOf({ expires }: Ticket): number {
  return expires + REFUND_GRACE
}

function keyOf({ text }: Ticket): string {
  return shortHash(text)
}
