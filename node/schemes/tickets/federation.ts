import { Refusal } from '../../../base/refusal.ts'
import type { TicketKeys } from '../../../tickets/issuer-keys.ts'
import type { Cancellation, Refund, Refunded } from '../../../tickets/messages.ts'
import { parseTicket } from '../../../tickets/ticket.ts'
import type { Issuer, Read } from './issuer.ts'

/** Takes each ticket to the issuer that it names. The name only chooses from a list, and is never dialled. */
export class Federation {
  readonly #issuers: ReadonlyMap<string, Issuer>

  constructor(issuers: Iterable<readonly [name: string, Issuer]>) {
    this.#issuers = new Map(issuers)
  }

  cancel(party: string, items: readonly (Cancellation | Refusal)[]): Promise<(TicketKeys | Refusal)[]> {
    return this.#route(items, (issuer, share) => issuer.cancel(party, share))
  }

  refund(items: readonly (Refund | Refusal)[]): Promise<(Refunded | Refusal)[]> {
    return this.#route(items, (issuer, share) => issuer.refund(share))
  }

  async #route<Item extends { ticket: string }, Outcome>(
    items: readonly (Item | Refusal)[],
    ask: (issuer: Issuer, share: Read<Item>[]) => Promise<(Outcome | Refusal)[]>,
  ): Promise<(Outcome | Refusal)[]> {
    const outcomes = new Array<Outcome | Refusal>(items.length)
    const shares = new Map<Issuer, { places: number[]; items: Read<Item>[] }>()
    items.forEach((item, place) => {
      const found = item instanceof Refusal ? item : this.#issuerOf(item)
      if (found instanceof Refusal) {
        outcomes[place] = found
        return
      }
      const share = shares.get(found.issuer) ?? { places: [], items: [] }
      shares.set(found.issuer, share)
      share.places.push(place)
      share.items.push(found.read)
    })
    await Promise.all(
      [...shares].map(async ([issuer, { places, items }]) => {
        const answers = await ask(issuer, items)
        places.forEach((place, index) => {
          outcomes[place] = answers[index] as Outcome | Refusal
        })
      }),
    )
    return outcomes
  }

  #issuerOf<Item extends { ticket: string }>(item: Item): { issuer: Issuer; read: Read<Item> } | Refusal {
    const ticket = parseTicket(item.ticket)
    if (ticket instanceof Refusal) return ticket
    const issuer = this.#issuers.get(ticket.issuer)
    if (issuer) return { issuer, read: { ...item, ticket } }
    return new Refusal('foreign', `the ticket is from ${ticket.issuer}, whose tickets are not taken here`)
  }
}
