import { isTemporary, Refusal } from '../../bonds/refusal.ts'
import { forAccepted, MAX_ITEMS } from '../../tickets/answers.ts'
import type { TicketKeys } from '../../tickets/issuer-keys.ts'
import { shortHash } from '../../tickets/mac.ts'
import type { Refund, Refunded } from '../../tickets/messages.ts'
import { parseTicket, REFUND_GRACE, type Ticket } from '../../tickets/ticket.ts'
import { type Store, type Transaction, table } from '../store/store.ts'
import type { Federation } from './federation.ts'
import { NOT_CANCELLER } from './issuer.ts'
import { SPENT } from './register.ts'

/** A ticket, and what this node is taking it for. */
export interface Payment {
  readonly ticket: string
  /** It stands for the transaction, so taking the ticket can be tried again after any failure. */
  readonly purpose: string
  /** How many times the ticket passes for this purpose. */
  readonly passes: number
  /** The hash of what the ticket must be bound to. */
  readonly subject?: string | undefined
}

interface Taken {
  readonly purpose: string
  readonly refundKey: string
  readonly passed: number
  readonly isSettled: boolean
}

const taken = table<Taken>('ticket-taken')
/** Refunds that their issuers have not yet confirmed. */
const owed = table<Refund>('ticket-owed')

/** No account or server can have this name. */
const PARTY = '(till)'
const NOT_TAKEN = new Refusal(
  'not-canceller',
  `${NOT_CANCELLER.detail}, and this node did not cancel this one`,
)

/** The tickets that this node has cancelled for itself, with the keys by which it can refund them. */
export class Till {
  readonly #store: Store
  readonly #federation: Federation

  constructor(store: Store, federation: Federation) {
    this.#store = store
    this.#federation = federation
  }

  /** Resolves to a refusal for each ticket that does not pay. */
  async take(payments: readonly Payment[]): Promise<(Refusal | undefined)[]> {
    const read = payments.map((payment) => {
      const ticket = parseTicket(payment.ticket)
      return ticket instanceof Refusal ? ticket : { ...payment, ticket, purpose: shortHash(payment.purpose) }
    })
    return forAccepted(read, async (accepted) => {
      const known = await Promise.all(accepted.map(({ ticket }) => this.#store.get(taken, keyOf(ticket))))
      const fresh = accepted.filter((_, index) => !known[index])
      const cancellations = fresh.map(({ ticket, purpose, subject }) => ({
        ticket: ticket.text,
        id: purpose,
        subject,
      }))
      const answers = await this.#federation.cancel(PARTY, cancellations)
      return Promise.all(
        accepted.map(({ ticket, purpose, passes }, index) => {
          const keys = known[index] ?? (answers.shift() as TicketKeys | Refusal)
          return keys instanceof Refusal
            ? keys
            : this.#pass(ticket, { purpose, refundKey: keys.refundKey }, passes)
        }),
      )
    })
  }

  /** Keeps the ticket. It passes no more, and can still be refunded. */
  async keep(ticket: string, purpose: string): Promise<Refusal | undefined> {
    const refund = await this.#settle(ticket, purpose, 'keep')
    return refund instanceof Refusal ? refund : undefined
  }

  /** With a purpose, only tickets taken for it. After a temporary refusal, `payDebts` carries on trying. */
  async refund(tickets: readonly string[], purpose?: string): Promise<(Refunded | Refusal)[]> {
    const refunds = await Promise.all(tickets.map((ticket) => this.#settle(ticket, purpose, 'refund')))
    return forAccepted(refunds, (accepted) => this.#send(accepted))
  }

  /** To be run at intervals. */
  async payDebts(signal?: AbortSignal): Promise<void> {
    for (let after: string | undefined; !signal?.aborted; ) {
      const page = await this.#store.range(owed, { after, limit: MAX_ITEMS })
      if (page.length === 0) return
      await this.#send(page.map(([, refund]) => refund))
      after = page.at(-1)?.[0]
    }
  }

  /** How many refunds wait for their issuers, counted up to 1,000. */
  async debts(): Promise<number> {
    return (await this.#store.range(owed, { limit: MAX_ITEMS })).length
  }

  #pass(
    ticket: Ticket,
    first: Pick<Taken, 'purpose' | 'refundKey'>,
    passes: number,
  ): Promise<Refusal | undefined> {
    return this.#withRecord(ticket, async (transaction, found) => {
      const record = found ?? { ...first, passed: 0, isSettled: false }
      if (record.purpose !== first.purpose || record.isSettled || record.passed >= passes) return SPENT
      transaction.put(
        taken,
        keyOf(ticket),
        { ...record, passed: record.passed + 1 },
        ticket.expires + REFUND_GRACE,
      )
      return undefined
    })
  }

  async #settle(
    text: string,
    purpose: string | undefined,
    action: 'keep' | 'refund',
  ): Promise<Refund | Refusal> {
    const ticket = parseTicket(text)
    if (ticket instanceof Refusal) return ticket
    return this.#withRecord(ticket, async (transaction, record) => {
      if (!record || (purpose !== undefined && record.purpose !== shortHash(purpose))) return NOT_TAKEN
      const refund = { ticket: ticket.text, refundKey: record.refundKey }
      const expires = ticket.expires + REFUND_GRACE
      transaction.put(taken, keyOf(ticket), { ...record, isSettled: true }, expires)
      if (action === 'refund') transaction.put(owed, keyOf(ticket), refund, expires)
      return refund
    })
  }

  async #send(refunds: readonly Refund[]): Promise<(Refunded | Refusal)[]> {
    const outcomes = await this.#federation.refund(refunds)
    await this.#store.transact(owed.name, async (transaction) => {
      refunds.forEach(({ ticket }, index) => {
        const outcome = outcomes[index]
        if (!(outcome instanceof Refusal && isTemporary(outcome.reason)))
          transaction.delete(owed, shortHash(ticket))
      })
    })
    return outcomes
  }

  #withRecord<T>(
    ticket: Ticket,
    work: (transaction: Transaction, record: Taken | undefined) => Promise<T>,
  ): Promise<T> {
    const key = keyOf(ticket)
    return this.#store.transact(`ticket-taken/${key}`, async (transaction) =>
      work(transaction, await transaction.get(taken, key)),
    )
  }
}

function keyOf({ text }: Ticket): string {
  return shortHash(text)
}
