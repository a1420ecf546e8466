import { Refusal } from '../../../base/refusal.ts'
import { forAccepted, onlyRefusal } from '../../../tickets/answers.ts'
import type { Senders } from '../../config/senders.ts'
import type { Message } from '../../message/message.ts'
import type { Isps } from '../../network/isps.ts'
import {
  asRefusal,
  digestFor,
  lookedUpOnce,
  MAX_PER_COPY,
  NO_POSTAGE,
  NO_SENDER,
  type Payment,
  type Postage,
  passing,
  verdictOf,
} from '../../postage/postage.ts'
import type { PennyContext } from './context.ts'
import { formatPennyHeader, PENNY_FIELD, type PennyHeader, parsePennyHeader } from './formats.ts'
import { pay, quote, type Sending } from './paying.ts'
import { checkPaid, deliver, giveBack, keep, type PaidMessage } from './receiving.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} payments`)

type Act = (context: PennyContext, arrival: PaidMessage) => Promise<Refusal | undefined>

/** E-pennies as postage: the translation between a message's fields and the books. */
export function pennyPostage(context: PennyContext, senders: Senders, isps: Isps): Postage {
  /** Tries `act` on each header until one is taken. Otherwise it gives the refusal that says the most. */
  async function tryEach(
    message: Message,
    recipient: string,
    act: Act,
    headers = readHeaders(message),
  ): Promise<PaidMessage | Refusal> {
    const { sender } = message
    if (headers.length === 0) return NO_POSTAGE
    if (sender === undefined) return NO_SENDER
    if (!senders.serves(recipient)) return new Refusal('not-for-us', `${recipient} has no account here`)
    const refusals: Refusal[] = []
    for (const header of headers) {
      if (header instanceof Refusal) {
        refusals.push(header)
        continue
      }
      const paid = { header, sender, recipient, digest: await message.digestLike(header.digest) }
      const refusal = await act(context, paid)
      if (!refusal) return paid
      refusals.push(refusal)
    }
    return refusals.find(({ reason }) => reason !== 'not-for-us') ?? (refusals[0] as Refusal)
  }

  return {
    kind: 'penny',
    // Each ISP gives its users free messages, and no receiver can count them.
    prices: () => [{ way: 'a free message from an ISP that uses e-pennies', cents: 0 }],
    // The account is the user's and not From's, or each alias would bring free messages of its own.
    paymentFor: (message, { user }) => paymentFor(context, isps, message, user),
    check(message, recipients) {
      const headers = readHeaders(message)
      return Promise.all(
        recipients.map(async (recipient) => {
          const paid = await tryEach(message, recipient, checkPaid, headers).catch(asRefusal)
          if (paid instanceof Refusal) return { verdict: verdictOf(paid) }
          const verdict = { result: 'pass', postage: 'penny', origin: paid.header.payment.origin } as const
          return passing(verdict, (writer) => deliver(context, paid, writer))
        }),
      )
    },
    forfeit: async (message, recipient) => onlyRefusal(await tryEach(message, recipient, keep)),
    refund: async (message, recipient) => onlyRefusal(await tryEach(message, recipient, giveBack)),
  }
}

function paymentFor(context: PennyContext, isps: Isps, message: Message, user: string): Payment {
  const sendingsFor = lookedUpOnce(async (recipient): Promise<Sending> => {
    const digest = await digestFor(isps, message, recipient)
    return { user, recipient, messageId: message.identity(), digest }
  })
  const quoteFor: Payment['quote'] = async (recipients) =>
    forAccepted(await sendingsFor(recipients), (sendings) =>
      quote(context, sendings).catch((error) => sendings.map(() => asRefusal(error))),
    )
  return {
    quote: quoteFor,
    async pay(recipients) {
      const refusals = await quoteFor(recipients)
      let room = MAX_PER_COPY - message.values(PENNY_FIELD).length
      return Promise.all(
        (await sendingsFor(recipients)).map(async (sending, index) => {
          if (sending instanceof Refusal) return sending
          const header =
            refusals[index] ?? (room-- > 0 ? await pay(context, sending).catch(asRefusal) : TOO_MANY)
          return header instanceof Refusal ? header : { name: PENNY_FIELD, value: formatPennyHeader(header) }
        }),
      )
    },
  }
}

function readHeaders(message: Message): (PennyHeader | Refusal)[] {
  const values = message.values(PENNY_FIELD)
  return values.length > MAX_PER_COPY ? [TOO_MANY] : values.map(parsePennyHeader)
}
