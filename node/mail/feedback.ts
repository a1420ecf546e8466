import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Message } from '../message/message.ts'
import { addressesAmong, type PostageChain } from '../postage/chain.ts'
import type { GuestPostage, PostageKind } from '../postage/postage.ts'
import type { Complaints } from './complaints/complaints.ts'
import { readReport } from './complaints/report.ts'
import { type History, type HistoryEvent, nameOf } from './history/history.ts'
import { honeypotAt, isListed } from './policy.ts'
import type { MailConfig } from './settings.ts'
import type { Pair } from './trust/lists.ts'
import type { Trust } from './trust/trust.ts'

/** Who says so. A filter can be wrong about a friend, so its word costs the postage and nothing else. */
export type FeedbackSource = 'recipient' | 'filter' | 'honeypot'

interface Uses {
  readonly postage: PostageChain
  readonly guests: GuestPostage
  readonly trust: Trust
  readonly history: History
  readonly complaints: Complaints
}

/** "Spam" forfeits what a message paid, and "not spam" refunds it. */
export class Feedback {
  readonly #config: MailConfig
  readonly #uses: Uses

  constructor(config: MailConfig, uses: Uses) {
    this.#config = config
    this.#uses = uses
  }

  async take(
    message: Message,
    verdict: 'spam' | 'ok',
    source: FeedbackSource,
  ): Promise<(PostageKind | Refusal)[]> {
    const outcomes: (PostageKind | Refusal)[] = []
    for (const given of message.recipients)
      outcomes.push(await this.#takeOne(message.to([given]), verdict, source))
    return outcomes
  }

  /** Mail to a honeypot is spam, and mail to the abuse desk may be a report. Either is delivered as usual. */
  async readOnArrival(message: Message): Promise<void> {
    const { postage, complaints } = this.#uses
    if (message.overLimit) return
    const traps = message.recipients.filter((given) => honeypotAt(this.#config, given, 0))
    await this.take(message.to(traps), 'spam', 'honeypot')
    const isDesk = (given: string): boolean =>
      isListed(this.#config.complaints.addresses, given) && postage.senders.serves(given.toLowerCase())
    if (message.recipients.some(isDesk)) await complaints.count(await readReport(message.bytes()))
  }

  /** The envelope recipient by which a message reached a mailbox, which may be an alias or have a `+detail`. */
  async recipientFor(message: Message, mailbox: string): Promise<string> {
    const own =
      canonicalAddress(mailbox.includes('@') ? mailbox : `${mailbox}@${this.#config.domain}`) ?? mailbox
    const known = new Set(
      (await this.#deliveriesOf(message)).flatMap(({ outcomes }) =>
        outcomes.map(({ recipient }) => recipient),
      ),
    )
    if (known.has(own)) return own
    const [only, other] = known
    const original = canonicalAddress(message.values('X-Original-To')[0]?.trim() ?? '') ?? ''
    const detailed = [...known].find((recipient) => recipient.replace(/\+[^@]*@/, '@') === own)
    return (
      detailed ??
      (known.has(original) ? original : undefined) ??
      (other === undefined ? only : undefined) ??
      own
    )
  }

  async #takeOne(
    message: Message,
    verdict: 'spam' | 'ok',
    source: FeedbackSource,
  ): Promise<PostageKind | Refusal> {
    const { postage, guests, trust, history } = this.#uses
    const action = verdict === 'spam' ? 'forfeit' : 'refund'
    let [settled] = (await postage.settle(message, action)) as [PostageKind | Refusal]
    const { sender, digest } = message
    const [recipient] = addressesAmong(message.recipients)
    if (!sender || !recipient || !postage.senders.serves(recipient)) return settled

    const pair = { sender, recipient }
    if (
      settled instanceof Refusal &&
      (await guests.settle({ ...pair, name: nameOf(message), digest }, action))
    )
      settled = 'bond'
    const done = [
      settled instanceof Refusal
        ? `no postage was settled (${settled.reason})`
        : `its ${settled} was ${verdict === 'spam' ? 'forfeited' : 'given back'}`,
    ]
    if (source !== 'filter' && verdict === 'ok') await trust.noteWanted(pair)
    if (source !== 'filter' && verdict === 'spam')
      done.push(await this.#complain(message, pair, settled === 'bond', source))
    history.note('feedback', message.to([recipient], {}), [
      { recipient, action: verdict, why: `the ${source} said so; ${done.join('; ')}` },
    ])
    return settled
  }

  /** Blocks and reports the sender, but only if the message was really theirs. Says what it did. */
  async #complain(message: Message, pair: Pair, wasBonded: boolean, source: FeedbackSource): Promise<string> {
    const { trust, complaints } = this.#uses
    if (!wasBonded && !(await this.#wasProven(message, pair))) {
      if (source === 'recipient') await trust.lists.noteForged(pair)
      return 'the sender is not proven, so only unproven mail in their name is now junk'
    }
    if (source === 'recipient') await trust.set(pair, 'blocked')
    const reported = (await complaints.make(message, pair)) ? 'a report was sent' : 'no report was sent'
    return source === 'recipient' ? `the sender is blocked; ${reported}` : reported
  }

  async #wasProven(message: Message, { sender, recipient }: Pair): Promise<boolean> {
    const { postage, trust } = this.#uses
    const { arrival = message.arrival, outcomes = [] } =
      (await this.#deliveriesOf(message)).findLast((one) =>
        one.outcomes.some((to) => to.recipient === recipient),
      ) ?? {}
    const outcome = outcomes.find((one) => one.recipient === recipient)
    if (outcome?.origin || outcome?.postage === 'trusted' || outcome?.postage === 'bond') return true
    if (arrival.login !== undefined)
      return !(postage.senders.payerFor(sender, { login: arrival.login }) instanceof Refusal)
    return trust.isAligned(message.to([recipient], arrival)).catch(() => false)
  }

  async #deliveriesOf(message: Message): Promise<HistoryEvent[]> {
    const found = await this.#uses.history.find('name', nameOf(message))
    return found.filter(({ kind, digest }) => kind === 'received' && digest === message.digest)
  }
}
