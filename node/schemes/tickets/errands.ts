import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { only } from '../../../tickets/answers.ts'
import type { ChallengeKind } from '../../../tickets/kit.ts'
import type { UnsolvedKit } from '../../../tickets/messages.ts'
import { bind, HEX, type HeldTicket, shortHash } from '../../../tickets/ticket.ts'
import type { Context } from '../../context.ts'
import { table } from '../../store/store.ts'
import type { ClientLimits } from './kits.ts'
import type { Tickets } from './tickets.ts'

/** One visitor's attempt to earn one ticket in the browser. It has an anonymous account of its own. */
export interface Errand {
  /** The last part of its page's address, which says all the rest. Whoever has it can read the ticket. */
  readonly token: string
  readonly subject: string | undefined
  /** One of the pages that the operator has listed. */
  readonly back: string | undefined
}

export type Earned = Omit<HeldTicket, 'key'>

export const MAX_SUBJECT = 200
const TOKEN = new RegExp(`^${HEX}\\.(${HEX})?\\.([\\w-]{0,${4 * MAX_SUBJECT}})$`)

const earned = table<Earned>('ticket-earned')

/** A slash at the end does not count, as in the setting. */
const nameOfPage = (url: string): string => shortHash(url.replace(/\/+$/, ''))

export class Errands {
  readonly #context: Context
  readonly #tickets: Tickets

  constructor(context: Context, tickets: Tickets) {
    this.#context = context
    this.#tickets = tickets
  }

  /** Nothing is stored. The token holds only a hash of the way back, so it can never lead to a page that is not listed. */
  newToken(subject: string, back: string): string {
    const page = URL.canParse(back) ? nameOfPage(new URL(back).href) : ''
    return [this.#randomId(), page, Buffer.from(subject).toString('base64url')].join('.')
  }

  read(token: string, listed: readonly string[]): Errand | undefined {
    const [isToken, page, subject = ''] = TOKEN.exec(token) ?? []
    if (!isToken) return undefined
    const back = listed.find((url) => nameOfPage(url) === page)
    return { token, subject: Buffer.from(subject, 'base64url').toString() || undefined, back }
  }

  earnedBy(errand: Errand): Promise<Earned | undefined> {
    return this.#context.store.get(earned, this.#keyOf(errand))
  }

  /** For a day an errand has one kit of work, so that a reload loses nothing. Each CAPTCHA is new. */
  async kit(
    errand: Errand,
    challenge: ChallengeKind,
    limits: ClientLimits,
  ): Promise<UnsolvedKit | Earned | Refusal> {
    const id = challenge === 'captcha' ? this.#randomId() : challenge
    const got = only(
      await this.#tickets.kits.get(this.#accountOf(errand), { id, count: 1, challenge }, limits),
    )
    // An account whose ticket was refunded has a balance.
    return got instanceof Refusal || 'kit' in got ? got : this.#keep(errand, got)
  }

  async solve(
    errand: Errand,
    kit: string,
    answer: string,
    limits: ClientLimits,
  ): Promise<Refusal | undefined> {
    const held = only(await this.#tickets.kits.solve(this.#accountOf(errand), [{ kit, answer }], limits))
    return held instanceof Refusal ? held : void (await this.#keep(errand, held))
  }

  async #keep(errand: Errand, held: HeldTicket): Promise<Earned> {
    const { store, clock } = this.#context
    const record = {
      ticket: errand.subject ? bind(held, errand.subject) : held.ticket,
      expires: held.expires,
    }
    await store.transact(undefined, async (transaction) =>
      transaction.put(earned, this.#keyOf(errand), record, clock() + DAY),
    )
    return record
  }

  /** A restore voids the ticket and changes this, so the page does not go on showing it. */
  #keyOf({ token }: Errand): string {
    return this.#tickets.transactionNamed(`errand\n${token}`)
  }

  /** No address has a line break in it, so this is no user's account. */
  #accountOf({ token }: Errand): string {
    return this.#tickets.accountOf(`errand\n${token}`)
  }

  #randomId(): string {
    return Buffer.from(this.#context.random(16)).toString('hex')
  }
}
