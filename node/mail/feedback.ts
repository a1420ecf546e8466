import { Refusal } from '../../base/refusal.ts'
import type { Clock } from '../../base/time.ts'
import { canonicalAddress, mailboxOf } from '../../bonds/address.ts'
import { MAX_RECIPIENTS, type Message, spellingOf } from '../message/message.ts'
import { Parsers } from '../message/parsers.ts'
import type { PostageChain } from '../postage/chain.ts'
import type { GuestPostage, PostageKind } from '../postage/postage.ts'
import { claimOn } from './claims.ts'
import type { Complaints } from './complaints/complaints.ts'
import { readReport } from './complaints/report.ts'
import { honeypotAt, isListed } from './decide.ts'
import { asChecked, DELIVERY_FIELD, type DeliveredTo, type Deliveries, type Delivery } from './deliveries.ts'
import { type History, type HistoryEvent, isDelivered, nameOf, type Outcome } from './history/history.ts'
import type { MailConfig } from './settings.ts'
import type { Pair } from './trust/lists.ts'
import type { Trust } from './trust/trust.ts'

/**
 * Who says so. A filter can be wrong about a friend, so its word costs the postage and nothing else. An
 * `upload` is a message put in a folder afresh, which is a move out of Junk only if it had been there.
 */
export type FeedbackSource = 'recipient' | 'filter' | 'honeypot' | 'upload'

/** For one envelope recipient, what was settled or why nothing was. */
export interface Settled {
  readonly recipient: string
  readonly outcome: PostageKind | Refusal
}

interface Uses {
  readonly postage: PostageChain
  readonly guests: GuestPostage
  readonly trust: Trust
  readonly history: History
  readonly deliveries: Deliveries
  readonly complaints: Complaints
}

/** What is known of where one recipient's copy came from. */
interface Whence {
  isProven(): Promise<boolean>
  readonly list: string | undefined
}

interface Said {
  readonly verdict: 'spam' | 'ok'
  readonly source: FeedbackSource
}

const NOT_THEIRS = new Refusal('not-for-us', 'nothing shows that this postage was paid for this mailbox')
const NOT_FROM_JUNK = new Refusal(
  'no-complaint',
  'the message was never in Junk, so uploading it says nothing',
)

/** "Spam" forfeits what a message paid, and "not spam" refunds it. */
export class Feedback {
  readonly #clock: Clock
  readonly #config: MailConfig
  readonly #uses: Uses

  constructor(clock: Clock, config: MailConfig, uses: Uses) {
    this.#clock = clock
    this.#config = config
    this.#uses = uses
  }

  /** For each of the message's recipients, on the operator's word that it was delivered to them. */
  async take(
    message: Message,
    verdict: Said['verdict'],
    source: FeedbackSource,
  ): Promise<(PostageKind | Refusal)[]> {
    const found = await this.#uses.deliveries.find(message)
    const outcomes: (PostageKind | Refusal)[] = []
    for (const given of message.recipients) {
      const recipient = spellingOf(given)
      const to = found?.recipients.find(({ address }) => address === recipient)
      const checked = found && to ? asChecked(found) : message
      const outcome = await this.#settle(checked, recipient, verdict)
      await this.#learn(
        checked,
        { recipient, outcome },
        { verdict, source },
        found && to ? this.#whence(message, found, to) : await this.#whenceUntraced(message, recipient),
      )
      outcomes.push(outcome)
    }
    return outcomes
  }

  /** From a mailbox server, which knows its user and not the envelope. */
  async takeFrom(user: string, message: Message, said: Said, reports: boolean): Promise<Settled[]> {
    const { deliveries, trust } = this.#uses
    const mailbox = this.mailboxOf(user)
    const delivery = await deliveries.find(message)
    const earlier = delivery?.complaints.find((one) => one.mailbox === mailbox)
    if (said.source === 'upload' && !earlier && !delivery?.recipients.every(({ isJunk }) => isJunk))
      return [{ recipient: mailbox, outcome: NOT_FROM_JUNK }]
    if (!delivery) return [await this.#takeUntraced(mailbox, message, said)]

    const checked = asChecked(delivery)
    const { settles, alias, isCertain } = claimOn(delivery, mailbox, said.verdict, reports)
    const results: Settled[] = []
    for (const { address } of settles)
      results.push({ recipient: address, outcome: await this.#settle(checked, address, said.verdict) })
    const best = results.find(({ outcome }) => !(outcome instanceof Refusal)) ??
      results[0] ?? { recipient: mailbox, outcome: NOT_THEIRS }
    const to = settles[0] ?? (isCertain ? delivery.recipients[0] : undefined)
    const own = mailboxOf(best.recipient) === mailbox ? best.recipient : mailbox
    const pair = await this.#learn(
      checked,
      { ...best, recipient: own },
      said,
      this.#whence(message, delivery, to),
    )

    // Future mail to an alias is judged under the alias. On an unsure claim, "not spam" only takes back its own block.
    const aliased = pair && alias !== undefined && { ...pair, recipient: alias }
    let blockedAlias = earlier?.blockedAlias
    if (aliased && said.verdict === 'spam') blockedAlias = (await trust.block(aliased)) || blockedAlias
    else if (aliased && isCertain) await trust.noteWanted(aliased)
    else if (aliased && blockedAlias) await trust.set(aliased, undefined)
    const made =
      said.verdict === 'spam' && to ? [{ mailbox, recipient: settles[0]?.address, blockedAlias }] : []
    if (earlier || made.length > 0)
      await deliveries.update(message, ({ complaints }) => ({
        complaints: [...complaints.filter((one) => one.mailbox !== mailbox), ...made],
      }))
    return results.length > 0 ? results : [best]
  }

  /** The mailbox server has put a message in this user's mailbox. Resolves to whether it is one that we know. */
  async noteDelivered(user: string, message: Message): Promise<boolean> {
    const { deliveries, history } = this.#uses
    const mailbox = this.mailboxOf(user)
    const delivery = await deliveries.find(message)
    if (!delivery || delivery.mailboxes.includes(mailbox)) return delivery !== undefined
    const { recipients } = delivery
    // Recall goes by the history.
    const { origin } = recipients.find((one) => one.origin) ?? {}
    if (!recipients.some(({ address }) => mailboxOf(address) === mailbox))
      await history.note('feedback', asChecked(delivery), [
        { recipient: mailbox, action: 'deliver', why: 'it came by an alias', origin },
      ])
    await deliveries.update(message, ({ mailboxes }) => ({
      mailboxes: [...mailboxes, mailbox].slice(0, MAX_RECIPIENTS),
    }))
    return true
  }

  /** Mail to a honeypot is spam, and mail to the abuse desk may be a report. Either is delivered as usual. */
  async readOnArrival(message: Message): Promise<void> {
    const { postage, complaints } = this.#uses
    if (message.overLimit) return
    const traps = message.recipients.filter((given) => honeypotAt(this.#config, given, 0))
    // A reference that came with the message is another delivery's.
    if (traps.length > 0)
      await this.take(
        message.without(({ name }) => name.toLowerCase() === DELIVERY_FIELD.toLowerCase()).to(traps),
        'spam',
        'honeypot',
      )
    const isDesk = (given: string): boolean =>
      isListed(this.#config.complaints.addresses, given) && postage.senders.serves(given.toLowerCase())
    if (message.recipients.some(isDesk))
      await complaints.count(await readReport(message.bytes(), new Parsers(message.envelope)))
  }

  mailboxOf(user: string): string {
    return mailboxOf(spellingOf(user.includes('@') ? user : `${user}@${this.#config.domain}`))
  }

  /** Mail with no reference must be as it was checked, and to this mailbox or a `+detail` of it. */
  async #takeUntraced(mailbox: string, message: Message, said: Said): Promise<Settled> {
    const { history } = this.#uses
    const spellings = new Set<string>()
    for (const events of [
      history.all('detail', `${message.digest} ${mailbox}`),
      await this.#arrivalsOf(message),
    ])
      for await (const { outcomes } of events)
        for (const { recipient } of outcomes.filter(isDelivered)) spellings.add(recipient)
    let settled: Settled | undefined
    for (const recipient of new Set([...spellings, mailbox].filter((one) => mailboxOf(one) === mailbox))) {
      const outcome = await this.#settle(message, recipient, said.verdict)
      if (!settled || !(outcome instanceof Refusal)) settled = { recipient, outcome }
    }
    const { recipient } = settled as Settled
    await this.#learn(message, settled as Settled, said, await this.#whenceUntraced(message, recipient))
    return settled as Settled
  }

  async #settle(
    message: Message,
    recipient: string,
    verdict: Said['verdict'],
  ): Promise<PostageKind | Refusal> {
    const { postage, guests } = this.#uses
    const action = verdict === 'spam' ? 'forfeit' : 'refund'
    const [settled] = (await postage.settle(message.to([recipient]), action)) as [PostageKind | Refusal]
    const { sender, digest } = message
    const isGuest =
      settled instanceof Refusal &&
      sender &&
      (await guests.settle({ sender, recipient, name: nameOf(message), digest }, action))
    return isGuest ? 'bond' : settled
  }

  /** Changes the recipient's lists, and writes the history. Resolves to the pair, if it was trusted or blocked. */
  async #learn(
    message: Message,
    { recipient, outcome }: Settled,
    { verdict, source }: Said,
    { isProven, list }: Whence,
  ): Promise<Pair | undefined> {
    const { postage, trust, history, complaints } = this.#uses
    const { sender } = message
    if (!sender || !canonicalAddress(recipient) || !postage.senders.serves(recipient)) return undefined
    const pair = { sender, recipient }
    const isUser = source === 'recipient' || source === 'upload'
    const done = [
      outcome instanceof Refusal
        ? `no postage was settled (${outcome.reason})`
        : `its ${outcome} was ${verdict === 'spam' ? 'forfeited' : 'given back'}`,
    ]
    const isComplaint = verdict === 'spam' && source !== 'filter'
    // A bond is pledged to its reader, so that mail came straight from its author.
    const byList = outcome === 'bond' ? undefined : list
    // Blocking the real owner of a forged name would serve the forger.
    const isForged = !byList && isComplaint && outcome !== 'bond' && !(await isProven())
    if (byList) {
      if (isUser) done.push(await trust.judgeList(pair, byList, verdict))
    } else if (isForged) {
      if (isUser) await trust.lists.noteForged(pair)
      done.push('the sender is not proven, so only unproven mail in their name is now junk')
    } else if (isComplaint) {
      if (isUser) await trust.block(pair)
      done.push(
        ...(isUser ? ['the sender is blocked'] : []),
        (await complaints.make(message, pair)) ? 'a report was sent' : 'no report was sent',
      )
    } else if (isUser) await trust.noteWanted(pair)
    const why = `the ${isUser ? 'recipient' : source} said so; ${done.join('; ')}`
    await history.note('feedback', message.to([recipient], {}), [{ recipient, action: verdict, why }])
    return isUser && !isForged ? { recipient, sender: byList ?? sender } : undefined
  }

  #whence(shown: Message, delivery: Delivery, to: DeliveredTo | undefined): Whence {
    return {
      isProven: async () => to !== undefined && this.#isProven(shown, delivery, to),
      list: (to ?? delivery.recipients[0])?.list,
    }
  }

  async #isProven(shown: Message, delivery: Delivery, { address, isProven }: DeliveredTo): Promise<boolean> {
    const checked = asChecked(delivery)
    // SPF needs only the envelope, and DKIM the whole message.
    const message = shown.sender === checked.sender ? shown.to([address], delivery.arrival) : checked
    return (
      isProven ||
      this.#uses.trust
        .proofOf(message, delivery.at)
        .holdsFor(address)
        .catch(() => false)
    )
  }

  async #whenceUntraced(message: Message, recipient: string): Promise<Whence> {
    const { postage, trust } = this.#uses
    const isTheirs = (one: Outcome): boolean =>
      one.recipient === recipient && one.action !== 'defer' && one.action !== 'reject'
    const {
      arrival = message.arrival,
      outcomes = [],
      at = this.#clock(),
    } = (await this.#arrivalsOf(message)).findLast((one) => one.outcomes.some(isTheirs)) ?? {}
    const outcome = outcomes.find(isTheirs)
    const proof = trust.proofOf(message.to([recipient], arrival), at)
    const isProven = async (): Promise<boolean> => {
      if (outcome?.origin || (outcome?.postage === 'trusted' && !outcome.via) || outcome?.postage === 'bond')
        return true
      if (arrival.login !== undefined)
        return !(postage.senders.payerFor(message.sender ?? '', { login: arrival.login }) instanceof Refusal)
      return proof.holdsFor(recipient).catch(() => false)
    }
    return { isProven, list: outcome?.list ?? (await proof.list().catch(() => undefined))?.party }
  }

  async #arrivalsOf(message: Message): Promise<HistoryEvent[]> {
    const found = await this.#uses.history.find('name', nameOf(message))
    return found.filter(({ kind, digest }) => kind === 'received' && digest === message.digest)
  }
}
