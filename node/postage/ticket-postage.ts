import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { isTemporary, Refusal } from '../../bonds/refusal.ts'
import { forAccepted } from '../../tickets/answers.ts'
import {
  type Carried,
  isFor,
  mailSubject,
  parseTicketField,
  TICKET_FIELD,
  ticketField,
} from '../../tickets/mail-field.ts'
import { canonical, subjectHash } from '../../tickets/ticket.ts'
import { MAX_DELIVERIES } from '../ledger/register.ts'
import type { Message } from '../message/message.ts'
import type { Outgoing, Stockpiles } from '../tickets/stockpiles.ts'
import type { Till } from '../tickets/till.ts'
import { asRefusal, NO_POSTAGE, type Payer, type Postage, type Verdict, verdictOf } from './postage.ts'

const MAX_TICKETS = 50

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

/** Tickets on arriving mail. Each is cancelled on arrival, and stays spent unless the recipient refunds it. */
export class TicketPostage implements Postage {
  readonly kind = 'ticket'
  readonly #till: Till

  constructor(till: Till) {
    this.#till = till
  }

  async check(message: Message, recipients: readonly string[]): Promise<Verdict[]> {
    const ticketFor = ticketsIn(message)
    const payments = recipients.map((recipient) => {
      const ticket = ticketFor(recipient)
      if (ticket instanceof Refusal) return ticket
      const purpose = mailSubject(recipient, message.digest)
      return { ticket, purpose, subject: subjectHash(purpose), passes: MAX_DELIVERIES }
    })
    const refusals = await forAccepted(payments, (found) =>
      this.#till.take(found).catch((error) => found.map(() => asRefusal(error))),
    )
    return refusals.map((refusal) => (refusal ? verdictOf(refusal) : { result: 'pass', postage: this.kind }))
  }

  /**
   * Takes an unbound ticket, handed in later, for a message that is held. Deliver the message with the field
   * on top, and it is settled like any other. After a failure or a crash the same ticket can be tried again.
   */
  async payFor(message: Message, recipient: string, ticket: string): Promise<Field | Refusal> {
    const purpose = mailSubject(recipient, message.digest)
    const [refusal] = await this.#till.take([{ ticket, purpose, passes: MAX_DELIVERIES }])
    return refusal ?? ticketField(canonical(ticket), recipient)
  }

  async forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    const ticket = ticketsIn(message)(recipient)
    return ticket instanceof Refusal
      ? ticket
      : this.#till.keep(ticket, mailSubject(recipient, message.digest))
  }

  async refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    const ticket = ticketsIn(message)(recipient)
    if (ticket instanceof Refusal) return ticket
    const [outcome] = await this.#till.refund([ticket], mailSubject(recipient, message.digest))
    // The till has written the refund down, and will send it when the issuer is back.
    return outcome instanceof Refusal && !isTemporary(outcome.reason) ? outcome : undefined
  }
}

/** Tickets on leaving mail too, from each user's balance. */
export class AttachingTicketPostage extends TicketPostage {
  readonly #stockpiles: Stockpiles
  readonly #takesTickets: (domain: string) => Promise<boolean>

  /** A ticket that went to a domain outside the federation could never come back. */
  constructor(till: Till, stockpiles: Stockpiles, takesTickets: (domain: string) => Promise<boolean>) {
    super(till)
    this.#stockpiles = stockpiles
    this.#takesTickets = takesTickets
  }

  async attach(
    message: Message,
    { user }: Payer,
    recipients: readonly string[],
  ): Promise<(Field | Refusal)[]> {
    let room = MAX_TICKETS - message.values(TICKET_FIELD).length
    const copies = await this.#copies(message, recipients)
    return Promise.all(
      copies.map(async (copy, index) => {
        if (copy instanceof Refusal) return copy
        if (room-- <= 0) return TOO_MANY
        const ticket = await this.#stockpiles.draw(user, copy).catch(asRefusal)
        return ticket instanceof Refusal ? ticket : ticketField(ticket, recipients[index] as string)
      }),
    )
  }

  async quote(
    message: Message,
    { user }: Payer,
    recipients: readonly string[],
  ): Promise<(Refusal | undefined)[]> {
    return forAccepted(await this.#copies(message, recipients), (copies) =>
      this.#stockpiles.quote(user, copies),
    )
  }

  #copies(message: Message, recipients: readonly string[]): Promise<(Outgoing | Refusal)[]> {
    const copyFor = async (recipient: string): Promise<Outgoing | Refusal> => {
      const domain = domainOf(recipient)
      if (!(await this.#takesTickets(domain)))
        return new Refusal('not-taking-part', `${domain} takes no tickets of ours`)
      return { subject: mailSubject(recipient, message.digest), name: message.identity() }
    }
    return Promise.all(recipients.map((recipient) => copyFor(recipient).catch(asRefusal)))
  }
}
