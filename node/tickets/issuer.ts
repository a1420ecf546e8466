import { Refusal } from '../../bonds/refusal.ts'
import { forAccepted } from '../../tickets/answers.ts'
import { checkBinding, type IssuerKeys, type TicketKeys } from '../../tickets/issuer-keys.ts'
import { isSame } from '../../tickets/mac.ts'
import type { Cancellation, Refund, Refunded } from '../../tickets/messages.ts'
import type { Ticket } from '../../tickets/ticket.ts'
import type { Change, Register } from './register.ts'

/** An item whose ticket has been read. */
export type Read<Item> = Omit<Item, 'ticket'> & { readonly ticket: Ticket }

/** Whoever has the last word on some tickets: this server for its own, or another across the network. */
export interface Issuer {
  /** `party` is whom the transaction ids belong to. */
  cancel(party: string, items: readonly Read<Cancellation>[]): Promise<(TicketKeys | Refusal)[]>
  refund(items: readonly Read<Refund>[]): Promise<(Refunded | Refusal)[]>
}

export const NOT_CANCELLER = new Refusal('not-canceller', 'only whoever cancelled a ticket can refund it')
const REFUNDED: Refunded = { refunded: true }

/** Checks this server's own tickets, and takes the genuine ones to the register. */
export class HomeIssuer implements Issuer {
  readonly #keys: IssuerKeys
  readonly #register: Register

  constructor(keys: IssuerKeys, register: Register) {
    this.#keys = keys
    this.#register = register
  }

  cancel(party: string, items: readonly Read<Cancellation>[]): Promise<(TicketKeys | Refusal)[]> {
    return this.#commit(
      items.map(({ ticket, id, subject, refund = false }) => {
        const keys = this.#keys.verify(ticket)
        if (keys instanceof Refusal) return keys
        const change = { ticket, canceller: `${party}\n${id}`, refund, outcome: keys }
        return checkBinding(ticket, keys.key, subject) ?? change
      }),
    )
  }

  refund(items: readonly Read<Refund>[]): Promise<(Refunded | Refusal)[]> {
    return this.#commit(
      items.map(({ ticket, refundKey }) => {
        const keys = this.#keys.verify(ticket)
        if (keys instanceof Refusal) return keys
        if (!isSame(refundKey, keys.refundKey)) return NOT_CANCELLER
        return { ticket, canceller: undefined, refund: true, outcome: REFUNDED }
      }),
    )
  }

  #commit<T>(changes: readonly ((Change & { outcome: T }) | Refusal)[]): Promise<(T | Refusal)[]> {
    return forAccepted(changes, async (accepted) => {
      const refusals = await this.#register.apply(accepted)
      return accepted.map(({ outcome }, index) => refusals[index] ?? outcome)
    })
  }
}
