import { isTemporary, Refusal } from '../../../base/refusal.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { forAccepted, only } from '../../../tickets/answers.ts'
import {
  type Carried,
  isFor,
  MAX_TICKETS,
  mailSubject,
  parseTicketField,
  TICKET_FIELD,
  ticketField,
} from '../../../tickets/mail-field.ts'
import { bind, type HeldTicket, subjectHash } from '../../../tickets/ticket.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import type { Isps } from '../../network/isps.ts'
import {
  asRefusal,
  digestFor,
  lookedUpOnce,
  MAX_DELIVERIES,
  NO_POSTAGE,
  type Postage,
  passing,
  underpaid,
  verdictOf,
} from '../../postage/postage.ts'
import type { TicketPayment, UsePass } from './cancelled-tickets.ts'
import { giveStartingStock } from './starting-stock.ts'
import type { Tickets } from './tickets.ts'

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

/** What a ticket that is handed in later is kept under. A new message with the same text needs another. */
function nameOfCopy(message: Message, recipient: string): string {
  return `${mailSubject(recipient, message.digest)}\n${message.identity()}`
}

function paymentOf(ticket: string, digest: Hash, recipient: string): TicketPayment {
  return { ticket, purpose: mailSubject(recipient, digest), passes: MAX_DELIVERIES }
}

/** Tickets on arriving mail. Each is cancelled on arrival, and stays spent unless the recipient refunds it. */
export function ticketPostage(
  { cancelled }: Tickets,
  checkIssuer: (issuer: string) => Promise<Refusal | undefined>,
): Omit<Postage, 'prices'> {
  const checkPrice = (ticket: string): Promise<Refusal | undefined> => checkIssuer(ticket.split(':')[1] ?? '')
  const atOurPrice = async (one: TicketPayment | Refusal): Promise<TicketPayment | Refusal> =>
    one instanceof Refusal ? one : ((await checkPrice(one.ticket)) ?? one)

  /** A ticket that was handed in comes first, since any that the message carries had failed by then. */
  function paymentsIn(
    message: Message,
    recipients: readonly string[],
    digest = message.digest,
  ): Promise<(TicketPayment | Refusal)[]> {
    const carriedFor = ticketsIn(message)
    return Promise.all(
      recipients.map(async (recipient) => {
        const lodged = await cancelled.lodgedFor(nameOfCopy(message, recipient))
        if (lodged) return paymentOf(lodged, message.digest, recipient)
        const carried = carriedFor(recipient)
        if (carried instanceof Refusal) return carried
        const byContent = paymentOf(carried, await message.contentDigest(), recipient)
        const payment = (await cancelled.isTakenFor(byContent))
          ? byContent
          : paymentOf(carried, digest, recipient)
        return { ...payment, subject: subjectHash(payment.purpose) }
      }),
    )
  }

  /** Only its issuer can tell which digest a new ticket is bound to, so the second is tried where the first fails. */
  async function reserve(message: Message, recipients: readonly string[]): Promise<(Refusal | UsePass)[]> {
    const reserveBy = async (digest: Hash, among: readonly string[]): Promise<(Refusal | UsePass)[]> =>
      forAccepted(await Promise.all((await paymentsIn(message, among, digest)).map(atOurPrice)), (found) =>
        cancelled.reserve(found),
      )
    const isAltered = (one: unknown): boolean => one instanceof Refusal && one.reason === 'altered'
    const first = await reserveBy(message.digest, recipients)
    const unmatched = recipients.filter((_, index) => isAltered(first[index]))
    const second = unmatched.length > 0 ? await reserveBy(await message.contentDigest(), unmatched) : []
    return first.map((one) => (isAltered(one) && second.shift()) || one)
  }

  return {
    kind: 'ticket',
    async check(message, recipients) {
      const reserved = await reserve(message, recipients).catch((error) =>
        recipients.map(() => asRefusal(error)),
      )
      return reserved.map((one) =>
        one instanceof Refusal
          ? { verdict: one.reason === 'weak' ? underpaid(one) : verdictOf(one) }
          : passing({ result: 'pass', postage: 'ticket' }, one),
      )
    },
    payLater: async (message, recipient, ticket) =>
      (await checkPrice(ticket)) ??
      cancelled.lodge(nameOfCopy(message, recipient), paymentOf(ticket, message.digest, recipient)),
    async forfeit(message, recipient) {
      const payment = only(await paymentsIn(message, [recipient]))
      return payment instanceof Refusal ? payment : cancelled.keep(payment.ticket, payment.purpose)
    },
    async refund(message, recipient) {
      const payment = only(await paymentsIn(message, [recipient]))
      if (payment instanceof Refusal) return payment
      const [outcome] = await cancelled.refund([payment.ticket], payment.purpose)
      // The refund is written down, and will be sent when the issuer is back.
      return outcome instanceof Refusal && !isTemporary(outcome.reason) ? outcome : undefined
    },
  }
}

/** Tickets on leaving mail, from each user's balance. Only a starting stock, grants and refunds add to that. */
export function ticketPayments(
  { kits, peers, accountOf }: Tickets,
  context: Context,
  isps: Isps,
  startingStock: number,
): Postage['paymentFor'] {
  const keys = new Set([context.signer.key, ...[...peers.values()].map(({ key }) => key)])

  /** What a copy's ticket is bound to. A ticket that went to a domain outside the federation could never come back. */
  async function subjectFor(message: Message, recipient: string): Promise<string | Refusal> {
    const domain = domainOf(recipient)
    // The directory knows the domains that a federated ISP hosts. A server that runs alone is not in it.
    if (!peers.has(domain) && !(await isps.keysOf(domain)).some((key) => keys.has(key)))
      return new Refusal('not-taking-part', `${domain} takes no tickets of ours`)
    return mailSubject(recipient, await digestFor(isps, message, recipient))
  }

  return (message, { user }) => {
    const subjectsFor = lookedUpOnce((recipient) => subjectFor(message, recipient))
    const noneLeft = new Refusal('no-balance', `${user} has no tickets left; see "poebond ticket grant"`)
    /** For a day, a message that is sent again gets the same ticket. One with no identity always gets a new one. */
    const saleId = (subject: string): string =>
      `${subject}\n${message.identity() || Buffer.from(context.random(16)).toString('hex')}`

    /** Only a login proves who a user is. A host that is trusted can name any number of aliases and made-up senders. */
    async function openAccount(): Promise<string> {
      const mailbox = mailboxOf(user)
      if (message.envelope.login !== undefined)
        await giveStartingStock(context.store, mailbox, accountOf(mailbox), startingStock)
      return accountOf(user)
    }

    async function quote(subjects: readonly string[]): Promise<(Refusal | undefined)[]> {
      const account = await openAccount()
      let left = await kits.balance(account)
      const drawn = await Promise.all(subjects.map((subject) => kits.hasSold(account, saleId(subject))))
      return drawn.map((already) => (already || left-- > 0 ? undefined : noneLeft))
    }

    async function draw(subject: string, recipient: string): Promise<Field | Refusal> {
      const [held] = await kits.get(await openAccount(), { id: saleId(subject), count: 1, challenge: 'none' })
      return held instanceof Refusal ? noneLeft : ticketField(bind(held as HeldTicket, subject), recipient)
    }

    return {
      quote: async (recipients) => forAccepted(await subjectsFor(recipients), quote),
      async pay(recipients) {
        let room = MAX_TICKETS - message.values(TICKET_FIELD).length
        return Promise.all(
          (await subjectsFor(recipients)).map((subject, index) => {
            if (subject instanceof Refusal) return subject
            return room-- > 0 ? draw(subject, recipients[index] as string).catch(asRefusal) : TOO_MANY
          }),
        )
      },
    }
  }
}
