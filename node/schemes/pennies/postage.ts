import { Refusal } from '../../../base/refusal.ts'
import { forAccepted } from '../../../tickets/answers.ts'
import type { Payer, Senders } from '../../config/senders.ts'
import type { Message } from '../../message/message.ts'
import type { Isps } from '../../network/isps.ts'
import {
  asRefusal,
  type Checked,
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
import { pay, quote, type Sending } from './paying.ts'
import { formatPennyHeader, PENNY_FIELD, type PennyHeader, parsePennyHeader } from './payment.ts'
import { checkPaid, deliver, type PaidMessage } from './receiving.ts'
import { giveBack, keep } from './returning.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} payments`)

type Act = (context: PennyContext, arrival: PaidMessage) => Promise<Refusal | undefined>

/** E-pennies as postage: the translation between a message's fields and the books. */
export class PennyPostage implements Postage {
  readonly kind = 'penny'
  readonly #isps: Isps
  readonly #context: PennyContext
  readonly #senders: Senders

  constructor(context: PennyContext, senders: Senders, isps: Isps) {
    this.#isps = isps
    this.#context = context
    this.#senders = senders
  }

  /** The account is the user's and not From's, or each alias would bring free messages of its own. */
  paymentFor(message: Message, { user }: Payer): Payment {
    const sendingsFor = lookedUpOnce(async (recipient): Promise<Sending> => {
      return {
        user,
        recipient,
        messageId: message.identity(),
        digest: await digestFor(this.#isps, message, recipient),
      }
    })
    const quoteFor: Payment['quote'] = async (recipients) =>
      forAccepted(await sendingsFor(recipients), (sendings) =>
        quote(this.#context, sendings).catch((error) => sendings.map(() => asRefusal(error))),
      )
    return {
      quote: quoteFor,
      pay: async (recipients) => {
        const refusals = await quoteFor(recipients)
        let room = MAX_PER_COPY - message.values(PENNY_FIELD).length
        return Promise.all(
          (await sendingsFor(recipients)).map(async (sending, index) => {
            if (sending instanceof Refusal) return sending
            const header =
              refusals[index] ?? (room-- > 0 ? await pay(this.#context, sending).catch(asRefusal) : TOO_MANY)
            return header instanceof Refusal
              ? header
              : { name: PENNY_FIELD, value: formatPennyHeader(header) }
          }),
        )
      },
    }
  }

  check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const headers = readHeaders(message)
    return Promise.all(
      recipients.map(async (recipient) => {
        const paid = await this.#offer(message, headers, recipient, checkPaid).catch(asRefusal)
        if (paid instanceof Refusal) return { verdict: verdictOf(paid) }
        const verdict = { result: 'pass', postage: this.kind, origin: paid.header.payment.origin } as const
        return passing(verdict, (writer) => deliver(this.#context, paid, writer))
      }),
    )
  }

  forfeit(message: Message, recipient: string): Promise<Refusal | undefined> {
    return this.#settle(message, recipient, keep)
  }

  refund(message: Message, recipient: string): Promise<Refusal | undefined> {
    return this.#settle(message, recipient, giveBack)
  }

  async #settle(message: Message, recipient: string, act: Act): Promise<Refusal | undefined> {
    const outcome = await this.#offer(message, readHeaders(message), recipient, act)
    return outcome instanceof Refusal ? outcome : undefined
  }

  /** Offers each header until one is taken. Otherwise it gives the refusal that says the most. */
  async #offer(
    message: Message,
    headers: readonly (PennyHeader | Refusal)[],
    recipient: string,
    act: Act,
  ): Promise<PaidMessage | Refusal> {
    const { sender } = message
    if (headers.length === 0) return NO_POSTAGE
    if (sender === undefined) return NO_SENDER
    if (!this.#senders.serves(recipient)) return new Refusal('not-for-us', `${recipient} has no account here`)
    const refusals: Refusal[] = []
    for (const header of headers) {
      if (header instanceof Refusal) {
        refusals.push(header)
        continue
      }
      const paid = { header, sender, recipient, digest: await message.digestLike(header.digest) }
      const refusal = await act(this.#context, paid)
      if (!refusal) return paid
      refusals.push(refusal)
    }
    return refusals.find(({ reason }) => reason !== 'not-for-us') ?? (refusals[0] as Refusal)
  }
}

function readHeaders(message: Message): (PennyHeader | Refusal)[] {
  const values = message.values(PENNY_FIELD)
  return values.length > MAX_PER_COPY ? [TOO_MANY] : values.map(parsePennyHeader)
}
