import { Refusal } from '../../../base/refusal.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Payer, Senders } from '../../config/senders.ts'
import type { Message } from '../../message/message.ts'
import {
  asRefusal,
  MAX_PER_COPY,
  NO_POSTAGE,
  NO_SENDER,
  type Postage,
  type Verdict,
  verdictOf,
} from '../../postage/postage.ts'
import type { PennyContext } from './context.ts'
import { pay, quote, type Sending } from './paying.ts'
import { formatPennyHeader, PENNY_FIELD, type PennyHeader, parsePennyHeader } from './payment.ts'
import { type PaidMessage, receive } from './receiving.ts'
import { giveBack, keep } from './returning.ts'

const TOO_MANY = new Refusal('over-limit', `one copy of a message carries at most ${MAX_PER_COPY} payments`)

type Act = (context: PennyContext, arrival: PaidMessage) => Promise<Refusal | undefined>

/** E-pennies as postage: the translation between a message's fields and the books. */
export class PennyPostage implements Postage {
  readonly kind = 'penny'
  readonly #context: PennyContext
  readonly #senders: Senders

  constructor(context: PennyContext, senders: Senders) {
    this.#context = context
    this.#senders = senders
  }

  async attach(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Field | Refusal)[]> {
    const refusals = await this.quote(message, payer, recipients)
    let room = MAX_PER_COPY - message.values(PENNY_FIELD).length
    return Promise.all(
      sendingsOf(message, payer, recipients).map(async (sending, index) => {
        const header =
          refusals[index] ?? (room-- > 0 ? await pay(this.#context, sending).catch(asRefusal) : TOO_MANY)
        return header instanceof Refusal ? header : { name: PENNY_FIELD, value: formatPennyHeader(header) }
      }),
    )
  }

  quote(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Refusal | undefined)[]> {
    const quoting = quote(this.#context, sendingsOf(message, payer, recipients))
    return quoting.catch((error) => recipients.map(() => asRefusal(error)))
  }

  check(message: Message, recipients: readonly string[]): Promise<Verdict[]> {
    const headers = readHeaders(message)
    return Promise.all(
      recipients.map(async (recipient): Promise<Verdict> => {
        const header = await this.#offer(message, headers, recipient, receive).catch(asRefusal)
        if (header instanceof Refusal) return verdictOf(header)
        return { result: 'pass', postage: this.kind, origin: header.payment.origin }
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
    { sender, digest }: Message,
    headers: readonly (PennyHeader | Refusal)[],
    recipient: string,
    act: Act,
  ): Promise<PennyHeader | Refusal> {
    if (headers.length === 0) return NO_POSTAGE
    if (sender === undefined) return NO_SENDER
    if (!this.#senders.serves(recipient)) return new Refusal('not-for-us', `${recipient} has no account here`)
    const refusals: Refusal[] = []
    for (const header of headers) {
      const refusal =
        header instanceof Refusal ? header : await act(this.#context, { header, sender, recipient, digest })
      if (!refusal) return header
      refusals.push(refusal)
    }
    return refusals.find(({ reason }) => reason !== 'not-for-us') ?? (refusals[0] as Refusal)
  }
}

function readHeaders(message: Message): (PennyHeader | Refusal)[] {
  const values = message.values(PENNY_FIELD)
  return values.length > MAX_PER_COPY ? [TOO_MANY] : values.map(parsePennyHeader)
}

/** The account is the user's and not From's, or each alias would bring free messages of its own. */
function sendingsOf(message: Message, { user }: Payer, recipients: readonly string[]): Sending[] {
  return recipients.map((recipient) => ({
    user,
    recipient,
    messageId: message.identity(),
    digest: message.digest,
  }))
}
