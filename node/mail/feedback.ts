import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import { mailboxOf } from '../config/mailbox.ts'
import { MAX_RECIPIENTS, type Message, spellingOf } from '../message/message.ts'
import { Parsers } from '../message/parsers.ts'
import type { PostageKind } from '../postage/postage.ts'
import { complain, countComplaint } from './complaints/complaints.ts'
import { honeypotAt } from './complaints/honeypot.ts'
import { readReport } from './complaints/report.ts'
import type { MailContext } from './context.ts'
import { isListed } from './decide.ts'
import { asChecked, DELIVERY_FIELD, type DeliveredTo, type Delivery } from './deliveries.ts'
import { dropJunked, recheckHeld } from './edits.ts'
import { type HistoryEvent, isDelivered, isRefused, nameOf, type Outcome } from './history/history.ts'
import type { Pair } from './trust/lists.ts'

/** "Spam" or "not spam". */
interface Judgement {
  readonly verdict: 'spam' | 'ok'
  /**
   * Who says so. A filter can be wrong about a friend, so its verdict costs the postage and nothing else. An
   * `upload` is a message newly put in a folder, which is a move out of Junk only if it had been there.
   */
  readonly source: 'recipient' | 'filter' | 'honeypot' | 'upload'
  /** Whether the mailbox server tells us which mailboxes each message has reached. */
  readonly reportsDeliveries?: boolean
}

/** For one envelope recipient, what was settled or why nothing was. */
export interface Settled {
  readonly recipient: string
  readonly outcome: PostageKind | Refusal
}

/** What is known of where one recipient's copy came from. */
interface SenderEvidence {
  isProven(): Promise<boolean>
  readonly list: string | undefined
}

const NOT_THEIRS = new Refusal('not-for-us', 'nothing shows that this postage was paid for this mailbox')
const NOT_FROM_JUNK = new Refusal(
  'no-complaint',
  'the message was never in Junk, so uploading it says nothing',
)

/** "Spam" forfeits what a message paid, and "not spam" refunds it. */
export class Feedback {
  readonly #mail: MailContext

  constructor(mail: MailContext) {
    this.#mail = mail
  }

  /** For each of the message's recipients, on the operator's word that it was delivered to them. */
  async take(
    message: Message,
    verdict: Judgement['verdict'],
    source: Judgement['source'],
  ): Promise<Settled['outcome'][]> {
    const delivery = await this.#mail.deliveries.find(message)
    const outcomes: Settled['outcome'][] = []
    for (const recipient of message.recipients.map(spellingOf)) {
      const to = delivery?.recipients.find(({ address }) => address === recipient)
      const checked = delivery && to ? asChecked(delivery) : message
      const settled = await this.#settle(checked, recipient, verdict)
      const evidence =
        delivery && to
          ? this.#evidenceIn(message, delivery, to)
          : await this.#evidenceInHistory(message, recipient)
      await this.#learn(checked, settled, { verdict, source }, evidence)
      outcomes.push(settled.outcome)
    }
    return outcomes
  }

  /** From a mailbox server, which knows its user and not the envelope. */
  async takeFrom(user: string, message: Message, judgement: Judgement): Promise<Settled[]> {
    const { deliveries, trust, names } = this.#mail
    await names.note(user, judgement.source === 'filter' ? 'delivery' : 'login')
    const mailbox = this.mailboxOf(user)
    const delivery = await deliveries.find(message)
    const earlier = delivery?.complaints.find((one) => one.mailbox === mailbox)
    if (judgement.source === 'upload' && !earlier && !delivery?.recipients.every(({ isJunk }) => isJunk))
      return [{ recipient: mailbox, outcome: NOT_FROM_JUNK }]
    if (!delivery) return [await this.#takeWithoutReference(mailbox, message, judgement)]

    const checked = asChecked(delivery)
    const { settles, alias, isCertain } = claimOn(delivery, mailbox, judgement)
    const results: Settled[] = []
    for (const { address } of settles) results.push(await this.#settle(checked, address, judgement.verdict))
    const best = results.find(({ outcome }) => !(outcome instanceof Refusal)) ??
      results[0] ?? { recipient: mailbox, outcome: NOT_THEIRS }
    const to = settles[0] ?? (isCertain ? delivery.recipients[0] : undefined)
    const own = mailboxOf(best.recipient) === mailbox ? best.recipient : mailbox
    const evidence = this.#evidenceIn(message, delivery, to)
    const pair = await this.#learn(checked, { ...best, recipient: own }, judgement, evidence)

    // Future mail to an alias is judged under the alias. If the claim is not certain, "not spam" only undoes this mailbox's block.
    const aliased = pair && alias !== undefined && { ...pair, recipient: alias }
    let blockedAlias = earlier?.blockedAlias
    if (aliased && judgement.verdict === 'spam') blockedAlias = (await trust.block(aliased)) || blockedAlias
    else if (aliased && isCertain) await trust.noteWanted(aliased)
    else if (aliased && blockedAlias) await trust.set(aliased, undefined)
    if (aliased && judgement.verdict === 'ok') await recheckHeld(this.#mail, aliased)
    const made =
      judgement.verdict === 'spam' && to ? [{ mailbox, recipient: settles[0]?.address, blockedAlias }] : []
    if (earlier || made.length > 0)
      await deliveries.update(message, ({ complaints }) => ({
        complaints: [...complaints.filter((one) => one.mailbox !== mailbox), ...made],
      }))
    return results.length > 0 ? results : [best]
  }

  /** The mailbox server has put a message in this user's mailbox. Resolves to whether it is one that we know. */
  async noteDelivered(user: string, message: Message): Promise<boolean> {
    const { deliveries, history, names } = this.#mail
    await names.note(user, 'delivery')
    const mailbox = this.mailboxOf(user)
    const delivery = await deliveries.find(message)
    if (!delivery || delivery.mailboxes.includes(mailbox)) return delivery !== undefined
    const { recipients } = delivery
    // Recall finds mail in the history, so a mailbox behind an alias must be named there too.
    const { origin } = recipients.find((one) => one.origin) ?? {}
    if (!recipients.some(({ address }) => mailboxOf(address) === mailbox))
      await history.note('feedback', asChecked(delivery), [
        { recipient: mailbox, action: 'deliver', why: 'it came by an alias', origin },
      ])
    const [only, other] = recipients
    if (only && !other && !delivery.wentElsewhere && !isPassedOnBy(message, mailboxOf(only.address), mailbox))
      await this.#mail.aliases.noteDelivered(only.address, mailbox, delivery.at)
    await deliveries.update(message, ({ mailboxes }) => ({
      mailboxes: [...mailboxes, mailbox].slice(0, MAX_RECIPIENTS),
    }))
    return true
  }

  /** Mail to a honeypot is spam, and mail to the abuse desk may be a report. Either is delivered as usual. */
  async readOnArrival(message: Message): Promise<void> {
    const { senders, config } = this.#mail
    if (message.overLimit) return
    const honeypots = message.recipients.filter((given) => honeypotAt(config.complaints, given))
    if (honeypots.length > 0) {
      // A reference that came with the message is another delivery's.
      const unmarked = message.without(({ name }) => name.toLowerCase() === DELIVERY_FIELD.toLowerCase())
      await this.take(unmarked.to(honeypots), 'spam', 'honeypot')
    }
    const isAbuseDesk = (given: string): boolean =>
      isListed(config.complaints.addresses, given) && senders.serves(given.toLowerCase())
    if (message.recipients.some(isAbuseDesk))
      await countComplaint(this.#mail, await readReport(message.bytes(), new Parsers(message.envelope)))
  }

  mailboxOf(user: string): string {
    return mailboxOf(spellingOf(user.includes('@') ? user : `${user}@${this.#mail.config.domain}`))
  }

  /** Mail with no reference must be as it was checked, and to this mailbox or a `+detail` of it. */
  async #takeWithoutReference(mailbox: string, message: Message, judgement: Judgement): Promise<Settled> {
    const toDetails = this.#mail.history.all('detail', `${message.digest} ${mailbox}`)
    const spellings = new Set<string>()
    for (const events of [toDetails, await this.#arrivalsOf(message)])
      for await (const { outcomes } of events)
        for (const { recipient } of outcomes.filter(isDelivered)) spellings.add(recipient)
    const results: Settled[] = []
    for (const recipient of spellings.add(mailbox))
      if (mailboxOf(recipient) === mailbox)
        results.push(await this.#settle(message, recipient, judgement.verdict))
    const best = results.findLast(({ outcome }) => !(outcome instanceof Refusal)) ?? (results[0] as Settled)
    await this.#learn(message, best, judgement, await this.#evidenceInHistory(message, best.recipient))
    return best
  }

  async #settle(message: Message, recipient: string, verdict: Judgement['verdict']): Promise<Settled> {
    const { postage, guests } = this.#mail
    const action = verdict === 'spam' ? 'forfeit' : 'refund'
    const [outcome] = (await postage.settle(message.to([recipient]), action)) as [Settled['outcome']]
    const { sender, digest } = message
    if (!(outcome instanceof Refusal) || !sender) return { recipient, outcome }
    const isGuest = await guests.settle({ sender, recipient, name: nameOf(message), digest }, action)
    return { recipient, outcome: isGuest ? 'bond' : outcome }
  }

  /** Changes the recipient's lists, and writes the history. Resolves to the pair, if it was trusted or blocked. */
  async #learn(
    message: Message,
    { recipient, outcome }: Settled,
    { verdict, source }: Judgement,
    { isProven, list }: SenderEvidence,
  ): Promise<Pair | undefined> {
    const { senders, trust, history, frozen } = this.#mail
    const { sender } = message
    if (!sender || !canonicalAddress(recipient) || !senders.serves(recipient)) return undefined
    const pair = { sender, recipient }
    // A thief who can still reach the mailbox must not win trust with "not spam".
    const isFrozen = verdict === 'ok' && (await frozen.has(recipient))
    const isUser = !isFrozen && (source === 'recipient' || source === 'upload')
    if (isUser) await dropJunked(this.#mail, recipient, message.digest)
    const done = [
      outcome instanceof Refusal
        ? `no postage was settled (${outcome.reason})`
        : `its ${outcome} was ${verdict === 'spam' ? 'forfeited' : 'given back'}`,
    ]
    if (isFrozen) done.push('the account is frozen, so its lists are unchanged')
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
      if (isUser) {
        await trust.block(pair)
        done.push('the sender is blocked')
      }
      done.push((await complain(this.#mail, message, pair)) ? 'a report was sent' : 'no report was sent')
    } else if (isUser) await trust.noteWanted(pair)
    // Mail that was paid for may have waited behind the block that this has lifted.
    if (isUser && verdict === 'ok')
      for (const party of byList ? [byList, sender] : [sender])
        await recheckHeld(this.#mail, { recipient, sender: party })
    const why = `the ${isUser ? 'recipient' : source} said so; ${done.join('; ')}`
    await history.note('feedback', message.to([recipient], {}), [{ recipient, action: verdict, why }])
    return isUser && !isForged ? { recipient, sender: byList ?? sender } : undefined
  }

  #evidenceIn(shown: Message, delivery: Delivery, to: DeliveredTo | undefined): SenderEvidence {
    const isProven = async (): Promise<boolean> => {
      if (!to || to.isProven) return to !== undefined
      const checked = asChecked(delivery)
      // SPF needs only the envelope, and DKIM the whole message.
      const message = shown.sender === checked.sender ? shown.to([to.address], delivery.arrival) : checked
      const proof = this.#mail.trust.proofOf(message, delivery.at)
      return proof.holdsFor(to.address).catch(() => false)
    }
    return { isProven, list: (to ?? delivery.recipients[0])?.list }
  }

  /** For mail that has no record of its delivery. */
  async #evidenceInHistory(message: Message, recipient: string): Promise<SenderEvidence> {
    const { senders, trust, clock } = this.#mail
    const isTheirs = (one: Outcome): boolean => one.recipient === recipient && !isRefused(one)
    const event = (await this.#arrivalsOf(message)).findLast(({ outcomes }) => outcomes.some(isTheirs))
    const { origin, postage, via, list } = event?.outcomes.find(isTheirs) ?? {}
    const arrival = event?.arrival ?? message.arrival
    const proof = trust.proofOf(message.to([recipient], arrival), event?.at ?? clock())
    const isProven = async (): Promise<boolean> => {
      if (origin || (postage === 'trusted' && !via) || postage === 'bond') return true
      if (arrival.login !== undefined)
        return !(senders.payerFor(message.sender ?? '', { login: arrival.login }) instanceof Refusal)
      return proof.holdsFor(recipient).catch(() => false)
    }
    return { isProven, list: list ?? (await proof.list().catch(() => undefined))?.party }
  }

  async #arrivalsOf(message: Message): Promise<HistoryEvent[]> {
    const found = await this.#mail.history.find('name', nameOf(message))
    return found.filter(({ kind, digest }) => kind === 'received' && digest === message.digest)
  }
}

/** A user who redirects some of their mail is no alias, and the receiver must not come to see their held mail. */
function isPassedOnBy(message: Message, addressed: string, reached: string): boolean {
  const deliveredTo = message.values('Delivered-To').map((value) => mailboxOf(spellingOf(value.trim())))
  return (
    ['X-Sieve-Redirected-From', 'Resent-From'].some((name) => message.hasField(name)) ||
    (addressed !== reached && deliveredTo.includes(addressed))
  )
}

/** What one mailbox may do about a delivery. It speaks for itself, and settles only what reached it. */
interface Claim {
  /** The envelope recipients whose postage it settles. */
  readonly settles: readonly DeliveredTo[]
  /** An alias that, as far as is known, leads to this mailbox alone. */
  readonly alias?: string
  /** Whether the message is known to have reached it. Having the delivery's reference is not enough for that. */
  readonly isCertain: boolean
}

/**
 * Only the mailbox server knows where an alias leads, and if it `reportsDeliveries` it is believed.
 * If not, the reference has to be enough, though a sender with an account here could get it from a delivery receipt.
 */
function claimOn(delivery: Delivery, mailbox: string, { verdict, reportsDeliveries }: Judgement): Claim {
  const { recipients, mailboxes, complaints } = delivery
  const own = recipients.filter(({ address }) => mailboxOf(address) === mailbox)
  if (own.length > 0) return { settles: own, isCertain: true }
  const isCertain = mailboxes.includes(mailbox)
  if (!isCertain && (reportsDeliveries || delivery.wentElsewhere)) return { settles: [], isCertain }

  const direct = recipients.map(({ address }) => mailboxOf(address)).filter((one) => mailboxes.includes(one))
  const aliases = recipients.filter(({ address }) => !direct.includes(mailboxOf(address)))
  const [only, other] = aliases
  if (only && !other) {
    const isAlone = mailboxes.every((one) => one === mailbox || direct.includes(one))
    return {
      settles: isCertain || verdict === 'spam' ? aliases : [],
      alias: isAlone ? only.address : undefined,
      isCertain,
    }
  }
  // Any one of these costs the sender the same, so each mailbox that complains takes one of its own.
  const isFree = ({ address, isPaid }: DeliveredTo): boolean =>
    isPaid && !complaints.some((one) => one.recipient === address)
  const earlier = recipients.find(({ address }) =>
    complaints.some((one) => one.mailbox === mailbox && one.recipient === address),
  )
  const taken = verdict === 'spam' ? (earlier ?? (other ? aliases : recipients).find(isFree)) : undefined
  return { settles: taken ? [taken] : [], isCertain }
}
