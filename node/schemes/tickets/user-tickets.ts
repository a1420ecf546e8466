import { Refusal } from '../../../base/refusal.ts'
import { bind, type HeldTicket } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { UNLIMITED } from './challenges.ts'
import type { KitIssuer } from './kit-issuer.ts'

/** Something that a user is sending. */
export interface Outgoing {
  /** What its ticket is bound to. */
  readonly subject: string
  /** For a day, the same subject and name get the same ticket. One with no name always gets a new one. */
  readonly name: string
}

/** The tickets that this node spends for its users. Only grants and refunds fill their accounts. */
export class UserTickets {
  readonly #kits: KitIssuer
  readonly #accountOf: (user: string) => string
  readonly #random: Context['random']

  constructor(kits: KitIssuer, accountOf: (user: string) => string, random: Context['random']) {
    this.#kits = kits
    this.#accountOf = accountOf
    this.#random = random
  }

  /** A bound ticket. */
  async draw(user: string, outgoing: Outgoing): Promise<string | Refusal> {
    const request = { id: this.#idOf(outgoing), count: 1, challenge: 'none' } as const
    const [held] = await this.#kits.kits(this.#accountOf(user), request, UNLIMITED)
    return held instanceof Refusal ? noneLeft(user) : bind(held as HeldTicket, outgoing.subject)
  }

  /** Why `draw` would refuse each of these, taken in turn. */
  async quote(user: string, all: readonly Outgoing[]): Promise<(Refusal | undefined)[]> {
    const account = this.#accountOf(user)
    let left = await this.#kits.balance(account)
    const drawn = await Promise.all(all.map((outgoing) => this.#kits.hasSold(account, this.#idOf(outgoing))))
    return drawn.map((already) => (already || left-- > 0 ? undefined : noneLeft(user)))
  }

  #idOf({ subject, name }: Outgoing): string {
    return `${subject}\n${name || Buffer.from(this.#random(16)).toString('hex')}`
  }
}

function noneLeft(user: string): Refusal {
  return new Refusal('no-balance', `${user} has no tickets left; see "poebond ticket grant"`)
}
