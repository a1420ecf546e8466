import { Refusal } from '../../../base/refusal.ts'
import { forAccepted } from '../../../tickets/answers.ts'
import { checkBinding, FORGED, type IssuerKeys, type TicketKeys } from '../../../tickets/issuer-keys.ts'
import { isSame } from '../../../tickets/mac.ts'
import type { Cancellation, Refund, Refunded } from '../../../tickets/messages.ts'
import type { Ticket } from '../../../tickets/ticket.ts'
import type { Reader } from '../../store/store.ts'
import type { Change, Register } from './register.ts'
import { renewKeys } from './secrets.ts'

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

type Judged<T> = (Change & { outcome: T }) | Refusal

/** Checks this server's own tickets, and takes the genuine ones to the register. */
export class HomeIssuer implements Issuer {
  readonly #store: Reader
  readonly #keys: IssuerKeys
  readonly #register: Register

  constructor(store: Reader, keys: IssuerKeys, register: Register) {
    this.#store = store
    this.#keys = keys
    this.#register = register
  }

  cancel(party: string, items: readonly Read<Cancellation>[]): Promise<(TicketKeys | Refusal)[]> {
    return this.#commit(items, ({ ticket, id, subject, refund = false }) => {
      const keys = this.#keys.verify(ticket)
      if (keys instanceof Refusal) return keys
      const change = { ticket, canceller: `${party}\n${id}`, refund, outcome: keys }
      return checkBinding(ticket, keys.key, subject) ?? change
    })
  }

  refund(items: readonly Read<Refund>[]): Promise<(Refunded | Refusal)[]> {
    return this.#commit(items, ({ ticket, refundKey }) => {
      const keys = this.#keys.verify(ticket)
      if (keys instanceof Refusal) return keys
      if (!isSame(refundKey, keys.refundKey)) return NOT_CANCELLER
      return { ticket, canceller: undefined, refund: true, outcome: REFUNDED }
    })
  }

  async #commit<Item, T>(items: readonly Item[], judge: (item: Item) => Judged<T>): Promise<(T | Refusal)[]> {
    let changes = items.map(judge)
    if (changes.includes(FORGED)) {
      await renewKeys(this.#store, this.#keys)
      changes = items.map(judge)
    }
    return forAccepted(changes, async (accepted) => {
      const refusals = await this.#register.apply(accepted)
      return accepted.map(({ outcome }, index) => refusals[index] ?? outcome)
    })
  }
}
