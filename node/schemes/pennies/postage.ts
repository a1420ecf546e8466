import { Refusal } from '../../../base/refusal.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Payer, Senders } from '../../config/senders.ts'
import type { Isps } from '../../directory/isps.ts'
import type { Message } from '../../message/message.ts'
import {
  asRefusal,
  digestFor,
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
  readonly #isps: Isps
  readonly #context: PennyContext
  readonly #senders: Senders

  constructor(context: PennyContext, senders: Senders, isps: Isps) {
    this.#isps = isps
    this.#context = context
    this.#senders = senders
  }

  async attach(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Field | Refusal)[]> {
    const refusals = await this.quote(message, payer, recipients)
    let room = MAX_PER_COPY - message.values(PENNY_FIELD).length
    return Promise.all(
      (await this.#sendings(message, payer, recipients)).map(async (sending, index) => {
        const header =
          refusals[index] ?? (room-- > 0 ? await pay(this.#context, sending).catch(asRefusal) : TOO_MANY)
        return header instanceof Refusal ? header : { name: PENNY_FIELD, value: formatPennyHeader(header) }
      }),
    )
  }

  quote(message: Message, payer: Payer, recipients: readonly string[]): Promise<(Refusal | undefined)[]> {
    const quoting = this.#sendings(message, payer, recipients).then((sendings) =>
      quote(this.#context, sendings),
    )
    return quoting.catch((error) => recipients.map(() => asRefusal(error)))
  }

  check(message: Message, recipients: readonly string[], dryRun: boolean): Promise<Verdict[]> {
    const take: Act = (context, arrival) => receive(context, arrival, dryRun)
    const headers = readHeaders(message)
    return Promise.all(
      recipients.map(async (recipient): Promise<Verdict> => {
        const header = await this.#offer(message, headers, recipient, take).catch(asRefusal)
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

  /** The account is the user's and not From's, or each alias would bring free messages of its own. */
  #sendings(message: Message, { user }: Payer, recipients: readonly string[]): Promise<Sending[]> {
    const messageId = message.identity()
    return Promise.all(
      recipients.map(async (recipient) => ({
        user,
        recipient,
        messageId,
        digest: await digestFor(this.#isps, message, recipient),
      })),
    )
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
  ): Promise<PennyHeader | Refusal> {
    const { sender } = message
    if (headers.length === 0) return NO_POSTAGE
    if (sender === undefined) return NO_SENDER
    if (!this.#senders.serves(recipient)) return new Refusal('not-for-us', `${recipient} has no account here`)
    const refusals: Refusal[] = []
    for (const header of headers) {
      const refusal =
        header instanceof Refusal
          ? header
          : await act(this.#context, {
              header,
              sender,
              recipient,
              digest: await message.digestLike(header.digest),
            })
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
