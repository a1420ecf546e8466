import type { Deadline } from '../../base/deadline.ts'
import { mapInTurns } from '../../base/pacer.ts'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { HOUR, MINUTE } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Payer, Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { isAutomatic, isAutoReply } from '../message/fields.ts'
import { type Message, spellingOf } from '../message/message.ts'
import { type Attached, addressesAmong, type Plan, type PostageChain } from '../postage/chain.ts'
import { asRefusal, MAX_PER_COPY } from '../postage/postage.ts'
import { type Accepted, type Answer, accept, failureIn, refuseWith, type TakeCopies } from './answer.ts'
import {
  type Action,
  decideLeaving,
  type LeavingAction,
  type LeavingFacts,
  type Obstacle,
  outcomeOf,
} from './decide.ts'
import type { History, Outcome } from './history/history.ts'
import type { Inbound } from './inbound.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'
import { settledProof } from './trust/alignment.ts'
import type { Trust } from './trust/trust.ts'

interface Uses {
  readonly postage: PostageChain
  readonly trust: Trust
  readonly inbound: Inbound
  readonly marks: Marks
  readonly history: History
  readonly notices: Notices
  readonly limit: OutboundLimit | undefined
}

/** What is known of a leaving message before anything is spent. */
interface Gathered {
  /** Refused if the submitter may not spend the sender's postage. */
  readonly plan: Plan | Refusal
  readonly payer: Payer | undefined
  /** The canonical addresses whose ISPs have waived their postage. */
  readonly waived: ReadonlySet<string>
}

const BOUNCE = new Refusal(
  'no-sender',
  'a bounce goes to whoever was named as the sender, and must cost nobody a bond',
)
const AUTO_REPLY = new Refusal(
  'not-needed',
  'an automatic reply goes to whoever wrote, and must cost nobody a bond',
)
const LOCAL = new Refusal('not-needed', 'mail between our own users needs none; see policy.bond_local')

const IN_WORDS: Record<Obstacle, string> = {
  'toll-too-high': 'the toll at its ISP is more than we risk',
  'no-free-bond': 'the sender has no free bond',
  fault: 'postage cannot be attached just now',
  'needs-own-copy': 'it needs a copy of its own to be paid for',
}

/** Pays for mail from our own users, and carries out what `decideLeaving` says of it. */
export class Outbound {
  readonly #context: Context
  readonly #policy: MailConfig['policy']
  readonly #uses: Uses

  constructor(context: Context, policy: MailConfig['policy'], uses: Uses) {
    this.#context = context
    this.#policy = policy
    this.#uses = uses
  }

  /** Without a way to take copies, every recipient stays in the message. A copy `isCharged` for already. */
  async commit(
    message: Message,
    { submitter, deadline, isCharged }: { submitter: Submitter; deadline: Deadline; isCharged: boolean },
    take: TakeCopies | undefined,
  ): Promise<Answer> {
    const { history, notices, limit } = this.#uses
    const gathered = await this.#gather(message, submitter)
    const exempt = this.#exemptions(message)
    const actions = decideLeaving(
      await this.#quote(message, gathered, exempt, take !== undefined),
      this.#policy,
    )
    deadline.throwIfPassed()
    const refused = await this.#refuseIfAny(message, actions, gathered.payer)
    if (refused) return refused
    const admission = (isCharged ? undefined : await limit?.admit(message)) ?? { action: 'admit' }
    if (admission.action !== 'admit') {
      // The rest may hold a signed link, which is for the sender alone.
      const [cause = ''] = admission.why.split('. ')
      return this.#refuse(message, admission.action, `the sender was told: ${cause}`, admission.why)
    }

    const due = this.#context.clock()
    const { no_bond: wanted, dry_run: isDry, wait_hours: hours } = this.#policy
    const waitsUntil = wanted === 'wait' && !isDry ? due + hours * HOUR : due
    const leaving = new Map(
      actions.filter(({ action }) => action !== 'send').map((one) => [one.address, one]),
    )
    const requests = message.recipients
      .filter((recipient) => leaving.has(spellingOf(recipient)))
      .map(
        (recipient): CopyRequest => ({
          recipient,
          stage: { state: 'waiting', deadline: waitsUntil, submitter },
          due,
        }),
      )
    const { taken: spooled = [], refusal: noRoom } = (await take?.(requests)) ?? {}
    const taken = new Set(spooled)
    const staying = message.to(message.recipients.filter((recipient) => !taken.has(recipient)))
    const isOpen = message.openlyAddressed()
    const needsCopy = ({ address, action }: LeavingAction): boolean => action === 'copy' || !isOpen(address)
    if (noRoom)
      for (const one of [...leaving.values()].filter(needsCopy))
        exempt.set(
          one.address,
          new Refusal(noRoom.reason, `it needs a copy of its own, and ${noRoom.detail}`),
        )
    const attached = await this.#pay(staying, gathered, exempt)
    deadline.throwIfPassed()

    const inSpool = spooled.map((recipient) => leaving.get(spellingOf(recipient)) as LeavingAction)
    await history.note('sent', message, [
      ...sentOutcomes(staying, attached).map((one) =>
        noRoom && one.reason && leaving.has(one.recipient) && !exempt.has(one.recipient)
          ? { ...one, why: `${one.why}. It could not wait, since ${noRoom.detail}` }
          : one,
      ),
      ...inSpool.map(({ address, obstacle = 'needs-own-copy' }) => ({
        recipient: address,
        action: obstacle === 'needs-own-copy' ? 'copy' : 'wait',
        why: IN_WORDS[obstacle],
      })),
    ])
    await this.#noteCorrespondents(message, gathered.payer)
    const isShort = ({ obstacle }: LeavingAction): boolean => obstacle === 'no-free-bond'
    const ranOut = attached.outcomes.some((one) => one instanceof Refusal && one.reason === 'no-free-bond')
    if (gathered.payer && (ranOut || actions.some(isShort)))
      await notices.noBond(message, gathered.payer.sender, inSpool.some(isShort) ? waitsUntil : undefined)
    const accepted = await this.#markLocal(staying, gathered.payer, attached, taken, take)
    return { ...accepted, undo: admission.undo, failure: failureIn(attached.outcomes) }
  }

  /** In place of `commit`, when that failed or ran out of time. It waits for nothing. */
  async giveUp(
    message: Message,
    { submitter, isCharged }: { submitter: Submitter; isCharged: boolean },
    fault: Refusal,
  ): Promise<Answer> {
    const { postage, history, limit } = this.#uses
    const { no_bond: wanted, dry_run: isDry } = this.#policy
    const { returnPath, login } = message.envelope
    const plan = postage.plan(message, submitter)
    const payer = plan instanceof Refusal ? undefined : plan.payer
    const mustPay = wanted === 'refuse' && !isDry && returnPath !== '' && payer
    if (mustPay || (login !== undefined && !isCharged && limit?.isEnforced)) return this.#defer(message)
    const outcomes = message.recipients.map(() => fault)
    await history.note('sent', message, sentOutcomes(message, { fields: [], outcomes }))
    return accept(await this.#marksFor(message, payer, []))
  }

  /** Pays for a message that its caller will send. No policy applies. */
  async attach(message: Message): Promise<Attached> {
    const gathered = await this.#gather(message, 'trusted')
    const attached = await this.#pay(message, gathered, new Map())
    await this.#uses.history.note('sent', message, sentOutcomes(message, attached))
    await this.#noteCorrespondents(message, gathered.payer)
    return attached
  }

  /** Tries again to pay for a copy that waits. */
  async review(copy: Message, { deadline, submitter }: CopyStage & { state: 'waiting' }): Promise<Review> {
    const now = this.#context.clock()
    const gathered = await this.#gather(copy, submitter)
    const attached = await this.#pay(copy, gathered, this.#exemptions(copy))
    const mayMend = attached.outcomes.some(
      (one) =>
        one instanceof Refusal &&
        (one.reason === 'no-free-bond' || one.reason === 'toll-too-high' || isTemporary(one.reason)),
    )
    if (mayMend && now < deadline) return { next: 'wait', due: Math.min(deadline, now + MINUTE) }
    const local = await this.#checkLocal(copy, gathered.payer, attached)
    const results = await this.#marksFor(copy.with(attached.fields), gathered.payer, local)
    return {
      next: 'go',
      fields: [...results, ...attached.fields],
      outcomes: [...sentOutcomes(copy, attached), ...local.map(outcomeOf)],
    }
  }

  async #gather(message: Message, submitter: Submitter): Promise<Gathered> {
    const { postage, trust } = this.#uses
    const plan = postage.plan(message, submitter)
    if (plan instanceof Refusal) return { plan, payer: undefined, waived: new Set() }
    const { payer } = plan
    const addresses = addressesAmong(message.recipients)
    const isWaived = await mapInTurns(addresses, (recipient) =>
      trust.vouchers.isWaived({ sender: payer.sender, recipient }).catch(() => false),
    )
    return { plan, payer, waived: new Set(addresses.filter((_, index) => isWaived[index])) }
  }

  /** Why mail to each of these canonical addresses needs no postage. */
  #exemptions(message: Message): Map<string, Refusal> {
    const addresses = addressesAmong(message.recipients)
    if (isAutoReply(message)) return new Map(addresses.map((address) => [address, AUTO_REPLY]))
    const local = this.#policy.bond_local
      ? []
      : addresses.filter((one) => this.#uses.postage.senders.serves(one))
    return new Map(local.map((address) => [address, LOCAL]))
  }

  /** Spends nothing, so that a message that is then refused has used up no bond. Most mail need not ask ahead. */
  async #quote(
    message: Message,
    { plan, waived }: Gathered,
    exempt: ReadonlyMap<string, Refusal>,
    canCopy: boolean,
  ): Promise<LeavingFacts[]> {
    const { recipients, returnPath } = message.envelope
    const isOpen = message.openlyAddressed()
    const fits = recipients.length <= MAX_PER_COPY && recipients.every(isOpen)
    if (
      plan instanceof Refusal ||
      returnPath === '' ||
      (this.#policy.no_bond === 'send' && (fits || !canCopy))
    )
      return []
    // The open recipients come first, so that it is they who get the last bonds.
    const addresses = addressesAmong([...recipients.filter(isOpen), ...(canCopy ? recipients : [])]).filter(
      (address) => !exempt.has(address),
    )
    const asked = addresses.filter((address) => !waived.has(address))
    const quotes = await this.#uses.postage
      .quote(plan, asked)
      .catch((error) => asked.map(() => asRefusal(error)))
    const refusals = new Map(asked.map((address, index) => [address, quotes[index]]))
    return addresses.map((address) => ({ address, isOpen: isOpen(address), refusal: refusals.get(address) }))
  }

  /** Pays for one copy: with postage, or with a voucher where the recipient's ISP has waived that. */
  async #pay(
    message: Message,
    { plan, waived }: Gathered,
    exempt: ReadonlyMap<string, Refusal>,
  ): Promise<Attached> {
    const { postage, trust, limit } = this.#uses
    if (message.envelope.returnPath === '')
      return { fields: [], outcomes: message.recipients.map(() => BOUNCE) }
    const vouched = addressesAmong(message.recipients.filter(message.openlyAddressed()))
      .filter((address) => waived.has(address))
      .slice(0, MAX_PER_COPY)
    const excused = new Map<string, 'trusted' | Refusal>([
      ...exempt,
      ...vouched.map((one) => [one, 'trusted'] as const),
    ])
    const { fields, outcomes } = await postage.pay(message, plan, excused)
    await limit?.attached(message, fields)
    const vouchers = await Promise.all(vouched.map((recipient) => trust.vouchers.write(message, recipient)))
    return { fields: [...fields, ...vouchers], outcomes }
  }

  /** Whoever a person writes to may write back, and owes no toll for what they have sent. */
  async #noteCorrespondents(message: Message, payer: Payer | undefined): Promise<void> {
    if (!payer || isAutomatic(message)) return
    // Mail does not depend on this, and the next message tries again.
    await mapInTurns(addressesAmong(message.recipients), (address) =>
      this.#uses.trust.noteWritten(payer.sender, address).catch(() => {}),
    )
  }

  /** One reply covers every recipient, so one who is refused has the whole message refused. */
  async #refuseIfAny(
    message: Message,
    actions: readonly LeavingAction[],
    payer: Payer | undefined,
  ): Promise<Answer | undefined> {
    const { no_bond: wanted, dry_run: isDry } = this.#policy
    if (wanted !== 'send' && actions.some(({ obstacle }) => obstacle && obstacle !== 'needs-own-copy')) {
      const about = { queueId: message.envelope.queueId, action: wanted }
      this.#context.log.info(about, isDry ? 'policy would have acted' : 'policy acted')
    }
    const rejected = actions.filter(({ action }) => action === 'reject')
    const costly = rejected.find(({ obstacle }) => obstacle === 'toll-too-high')
    if (costly) {
      const why = `the toll at ${domainOf(costly.address)} is more than this site risks`
      return this.#refuse(message, 'reject', why, `No bond is given for this message: ${why}`)
    }
    if (payer && rejected.length > 0) {
      const why = `${payer.sender} has too few free bonds for this message`
      return this.#refuse(message, 'reject', why, `${why}. ${this.#uses.notices.howToPay(payer.sender)}`)
    }
    return actions.some(({ action }) => action === 'defer') ? this.#defer(message) : undefined
  }

  #defer(message: Message): Promise<Answer> {
    return this.#refuse(
      message,
      'defer',
      IN_WORDS.fault,
      'Postage cannot be attached just now. Try again later',
    )
  }

  async #refuse(message: Message, action: 'defer' | 'reject', why: string, reply: string): Promise<Answer> {
    const outcomes = message.recipients.map((given) => ({ recipient: spellingOf(given), action, why }))
    await this.#uses.history.note('sent', message, outcomes)
    return refuseWith(action, reply)
  }

  /** Mail in the name of another of our users is marked too, or a content filter would pass it back as theirs. */
  async #marksFor(message: Message, payer: Payer | undefined, local: readonly Action[]): Promise<Field[]> {
    const { postage, marks } = this.#uses
    const isBorrowed = !payer && postage.senders.serves(message.sender ?? '')
    return local.length > 0 || isBorrowed
      ? marks.forDelivery(message, local, payer ? 'submitted' : 'foreign')
      : []
  }

  /** Mail between our own users passes the milter only once, so it is checked as it is sent. */
  async #checkLocal(message: Message, payer: Payer | undefined, { fields }: Attached): Promise<Action[]> {
    const { postage, inbound } = this.#uses
    const ours = message.recipients.filter((given) => postage.senders.serves(spellingOf(given)))
    if (ours.length === 0) return []
    const actions = await inbound.check(message.with(fields).to(ours), settledProof(payer !== undefined))
    return actions.map((one) => ({ ...one, isProven: one.isProven || payer !== undefined }))
  }

  /** Adds the results for our own recipients. One who has blocked the sender needs a copy, to be marked alone. */
  async #markLocal(
    staying: Message,
    payer: Payer | undefined,
    attached: Attached,
    taken: Set<string>,
    take: TakeCopies | undefined,
  ): Promise<Accepted> {
    const local = await this.#checkLocal(staying, payer, attached)
    const fieldsFor = async (recipients: readonly string[]): Promise<Field[]> => {
      const theirs = local.filter(({ recipient }) => recipients.includes(recipient))
      const marks = await this.#marksFor(staying.with(attached.fields).to(recipients), payer, theirs)
      return [...marks, ...attached.fields]
    }
    const junk = local.filter((one) => one.junk)
    if (take && junk.length > 0 && junk.length < staying.recipients.length) {
      const due = this.#context.clock()
      const requests = await mapInTurns(junk, async ({ recipient }): Promise<CopyRequest> => {
        return { recipient, stage: { state: 'ready', fields: await fieldsFor([recipient]) }, due }
      })
      for (const recipient of (await take(requests)).taken) taken.add(recipient)
    }
    const fields = await fieldsFor(staying.recipients.filter((recipient) => !taken.has(recipient)))
    if (local.length > 0) await this.#uses.history.note('received', staying, local.map(outcomeOf))
    return accept(fields, taken)
  }
}

function sentOutcomes({ recipients }: Message, { outcomes }: Attached): Outcome[] {
  return outcomes.map((paid, index) => {
    const sent = { recipient: spellingOf(recipients[index] ?? ''), action: 'send' }
    if (paid instanceof Refusal)
      return { ...sent, reason: paid.reason, why: `it has no postage, because ${paid.detail}` }
    const why = paid === 'trusted' ? "the recipient's ISP has waived its postage" : `a ${paid} pays for it`
    return { ...sent, postage: paid, why }
  })
}
