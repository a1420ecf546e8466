import { isTemporary, Refusal } from '../../../base/refusal.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { forAccepted } from '../../../tickets/answers.ts'
import {
  type Carried,
  isFor,
  MAX_TICKETS,
  mailSubject,
  parseTicketField,
  TICKET_FIELD,
  ticketField,
} from '../../../tickets/mail-field.ts'
import { subjectHash } from '../../../tickets/ticket.ts'
import type { Payer } from '../../config/senders.ts'
import type { Message } from '../../message/message.ts'
import type { Isps } from '../../network/isps.ts'
import {
  asRefusal,
  type Checked,
  digestFor,
  lookedUpOnce,
  MAX_DELIVERIES,
  NO_POSTAGE,
  type Payment,
  type Postage,
  passing,
  verdictOf,
} from '../../postage/postage.ts'
import type { CancelledTickets, TicketPayment, UsePass } from './cancelled-tickets.ts'
import type { Outgoing, UserTickets } from './user-tickets.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_TICKETS} tickets`)
const NOT_FOR_US = new Refusal('not-for-us', 'the message has tickets, but none for this recipient')

/** Finds the topmost, and so the newest, of a message's tickets for a recipient. */
function ticketsIn(message: Message): (recipient: string) => string | Refusal {
  const values = message.values(TICKET_FIELD)
  if (values.length === 0) return () => NO_POSTAGE
  if (values.length > MAX_TICKETS) return () => TOO_MANY
  const parsed = values.map(parseTicketField)
  const carried = parsed.filter((field): field is Carried => !(field instanceof Refusal))
  const otherwise = parsed.find((field) => field instanceof Refusal) ?? NOT_FOR_US
  return (recipient) => carried.find((field) => isFor(field, recipient))?.ticket ?? otherwise
}

/** What a ticket that is handed in later is kept under. The same words sent afresh need another. */
function nameOfCopy(message: Message, recipient: string): string {
  return `${mailSubject(recipient, message.digest)}\n${message.identity()}`
}

function paymentOf(ticket: string, digest: Hash, recipient: string): TicketPayment {
  return { ticket, purpose: mailSubject(recipient, digest), passes: MAX_DELIVERIES }
}

/** Tickets on arriving mail. Each is cancelled on arrival, and stays spent unless the recipient refunds it. */
export class TicketPostage implements Postage {
  readonly kind = 'ticket'
  readonly #cancelled: CancelledTickets

  constructor(cancelled: CancelledTickets) {
    this.#cancelled = cancelled
  }

  async check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const reserve = async (digest?: Hash, among = recipients): Promise<(Refusal | UsePass)[]> =>
      forAccepted(await this.#payments(message, among, digest), async (found) =>
        found.length > 0 ? this.#cancelled.reserve(found) : [],
      )
    const isAltered = (one: unknown): boolean => one instanceof Refusal && one.reason === 'altered'
    // Only its issuer can tell which digest a new ticket is bound to.
    const reserveByEither = async (): Promise<(Refusal | UsePass)[]> => {
      const first = await reserve()
      const unmatched = recipients.filter((_, index) => isAltered(first[index]))
      const second = unmatched.length > 0 ? await reserve(await message.contentDigest(), unmatched) : []
      return first.map((one) => (isAltered(one) && second.shift()) || one)
    }
    return (await reserveByEither().catch((error) => recipients.map(() => asRefusal(error)))).map((one) =>
      one instanceof Refusal
        ? { verdict: verdictOf(one) }
        : passing({ result: 'pass', postage: this.kind }, one),
    )
  }

  payLater(message: Message, recipient: string, ticket: string): Promise<Refusal | undefined> {
    return this.#cancelled.lodge(nameOfCopy(message, recipient), paymentOf(ticket, message.digest, recipient))
  }

  async forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    const [payment] = (await this.#payments(message, [recipient])) as [TicketPayment | Refusal]
    return payment instanceof Refusal ? payment : this.#cancelled.keep(payment.ticket, payment.purpose)
  }

  async refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    const [payment] = (await this.#payments(message, [recipient])) as [TicketPayment | Refusal]
    if (payment instanceof Refusal) return payment
    const [outcome] = await this.#cancelled.refund([payment.ticket], payment.purpose)
    // The refund is written down, and will be sent when the issuer is back.
    return outcome instanceof Refusal && !isTemporary(outcome.reason) ? outcome : undefined
  }

  /** A ticket that was handed in comes first, since any that the message carries had failed by then. */
  #payments(
    message: Message,
    recipients: readonly string[],
    digest = message.digest,
  ): Promise<(TicketPayment | Refusal)[]> {
    const carriedFor = ticketsIn(message)
    return Promise.all(
      recipients.map(async (recipient) => {
        const lodged = await this.#cancelled.lodgedFor(nameOfCopy(message, recipient))
        if (lodged) return paymentOf(lodged, message.digest, recipient)
        const carried = carriedFor(recipient)
        if (carried instanceof Refusal) return carried
        const byContent = paymentOf(carried, await message.contentDigest(), recipient)
        const payment = (await this.#cancelled.isTakenFor(byContent))
          ? byContent
          : paymentOf(carried, digest, recipient)
        return { ...payment, subject: subjectHash(payment.purpose) }
      }),
    )
  }
}

/** Tickets on leaving mail too, from each user's balance. */
export class AttachingTicketPostage extends TicketPostage {
  readonly #userTickets: UserTickets
  readonly #isps: Isps
  readonly #takesTickets: (domain: string) => Promise<boolean>

  /** A ticket that went to a domain outside the federation could never come back. */
  constructor(
    cancelled: CancelledTickets,
    userTickets: UserTickets,
    isps: Isps,
    takesTickets: (domain: string) => Promise<boolean>,
  ) {
    super(cancelled)
    this.#isps = isps
    this.#userTickets = userTickets
    this.#takesTickets = takesTickets
  }

  paymentFor(message: Message, { user }: Payer): Payment {
    const copiesFor = lookedUpOnce(async (recipient): Promise<Outgoing | Refusal> => {
      const domain = domainOf(recipient)
      if (!(await this.#takesTickets(domain)))
        return new Refusal('not-taking-part', `${domain} takes no tickets of ours`)
      return {
        subject: mailSubject(recipient, await digestFor(this.#isps, message, recipient)),
        name: message.identity(),
      }
    })
    return {
      quote: async (recipients) =>
        forAccepted(await copiesFor(recipients), (copies) => this.#userTickets.quote(user, copies)),
      pay: async (recipients) => {
        let room = MAX_TICKETS - message.values(TICKET_FIELD).length
        return Promise.all(
          (await copiesFor(recipients)).map(async (copy, index) => {
            if (copy instanceof Refusal) return copy
            if (room-- <= 0) return TOO_MANY
            const ticket = await this.#userTickets.draw(user, copy).catch(asRefusal)
            return ticket instanceof Refusal ? ticket : ticketField(ticket, recipients[index] as string)
          }),
        )
      },
    }
  }
}
