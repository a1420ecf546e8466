import type { Deadline } from '../../base/deadline.ts'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { HOUR, MINUTE } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { isAutoReply } from '../message/fields.ts'
import { type Message, spellingOf } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import { MAX_PER_COPY } from '../postage/postage.ts'
import type { Assessment, Assessor } from './assess.ts'
import { ALL_PAYABLE, type Attacher, type Exemption, sentOutcomes } from './attach.ts'
import { type Accepted, accept, type Decision, failureIn, refuseWith, type TakeCopies } from './decision.ts'
import type { History, Outcome } from './history/history.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import { deliveredOutcome } from './policy.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'

interface Uses {
  readonly attacher: Attacher
  readonly assessor: Assessor
  readonly marks: Marks
  readonly history: History
  readonly notices: Notices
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

/** Decides on mail from our own users. */
export class Outbound {
  readonly #context: Context
  readonly #policy: MailConfig['policy']
  readonly #uses: Uses

  constructor(context: Context, policy: MailConfig['policy'], uses: Uses) {
    this.#context = context
    this.#policy = policy
    this.#uses = uses
  }

  /** Without a way to take copies, every recipient stays in the message. */
  async decide(
    message: Message,
    { submitter, deadline: time }: { submitter: Submitter; deadline: Deadline },
    take?: TakeCopies,
    limit?: OutboundLimit,
  ): Promise<Decision> {
    const { attacher, history, notices } = this.#uses
    const { recipients, queueId, returnPath } = message.envelope
    const isBounce = returnPath === ''
    const payer = isBounce ? undefined : attacher.payerOf(message, submitter)
    const { no_bond: wanted, dry_run: isDry, wait_hours: hours } = this.#policy
    const fits = recipients.length <= MAX_PER_COPY && recipients.every(message.openlyAddressed())
    const isPlain = wanted === 'send' && (fits || !take)
    const exempt = this.#exemptionFor(message)
    const { short, dear, stalled, apart } =
      payer && !isPlain
        ? await attacher.findUnpayable(message, payer, take !== undefined, exempt)
        : ALL_PAYABLE
    time.throwIfPassed()
    const noBond = isDry ? 'send' : wanted
    if (short.length + dear.length + stalled.length > 0 && wanted !== 'send')
      this.#context.log.info({ queueId, action: wanted }, isDry ? 'policy would have acted' : 'policy acted')
    if (dear.length > 0 && noBond === 'refuse') {
      const why = `the toll at ${domainOf(spellingOf(dear[0] ?? ''))} is more than this site risks`
      return this.#refuse(message, 'reject', why, `No bond is given for this message: ${why}`)
    }
    if (payer && short.length > 0 && noBond === 'refuse') {
      const why = `${payer.sender} has too few free bonds for this message`
      return this.#refuse(message, 'reject', why, `${why}. ${notices.howToPay(payer.sender)}`)
    }
    if (stalled.length > 0 && noBond === 'refuse') return this.#defer(message)

    const admission = (await limit?.admit(message)) ?? { action: 'admit' }
    if (admission.action !== 'admit') {
      // The rest may hold a signed link, which is for the sender alone.
      const [cause = ''] = admission.why.split('. ')
      return this.#refuse(message, admission.action, `the sender was told: ${cause}`, admission.why)
    }

    const due = this.#context.clock()
    const deadline = noBond === 'wait' ? due + hours * HOUR : due
    // A hidden recipient whose ISP cannot be looked up just now gets a copy, and one more try.
    const isOpen = message.openlyAddressed()
    const leaving =
      noBond === 'wait'
        ? [...short, ...dear, ...stalled, ...apart]
        : [...apart, ...stalled.filter((one) => !isOpen(one))]
    const requests = leaving.map(
      (recipient): CopyRequest => ({ recipient, stage: { state: 'waiting', deadline, submitter }, due }),
    )
    const spooled = await take?.(requests)
    const taken = new Set(spooled?.taken)
    const staying = message.to(recipients.filter((recipient) => !taken.has(recipient)))
    const unspooled = new Map(leaving.filter((one) => !taken.has(one)).map((one) => [spellingOf(one), one]))
    const noRoom = spooled?.refusal
    const noCopy = (address: string): Refusal | undefined => {
      const given = unspooled.get(address)
      return noRoom && given !== undefined && (apart.includes(given) || !isOpen(given))
        ? new Refusal(noRoom.reason, `it needs a copy of its own, and ${noRoom.detail}`)
        : undefined
    }
    const attached = isBounce
      ? { fields: [], outcomes: staying.recipients.map(() => BOUNCE) }
      : await attacher.attach(staying, submitter, (address) => noCopy(address) ?? exempt(address))
    time.throwIfPassed()

    const waiting = short.filter((recipient) => taken.has(recipient))
    const copied = apart.filter((recipient) => taken.has(recipient))
    await history.note('sent', message, [
      ...sentOutcomes(staying, attached).map((one) =>
        noRoom && one.reason && unspooled.has(one.recipient) && !noCopy(one.recipient)
          ? { ...one, why: `${one.why}. It could not wait, since ${noRoom.detail}` }
          : one,
      ),
      ...noted(
        stalled.filter((recipient) => taken.has(recipient)),
        'wait',
        'postage cannot be attached just now',
      ),
      ...noted(waiting, 'wait', 'the sender has no free bond'),
      ...noted(
        dear.filter((recipient) => taken.has(recipient)),
        'wait',
        'the toll at its ISP is more than we risk',
      ),
      ...noted(copied, 'copy', 'it needs a copy of its own to be paid for'),
    ])
    await attacher.noteCorrespondents(message, submitter)
    const ranOut = attached.outcomes.some(
      (outcome) => outcome instanceof Refusal && outcome.reason === 'no-free-bond',
    )
    if (payer && (ranOut || short.length > 0))
      await notices.noBond(message, payer.sender, waiting.length > 0 ? deadline : undefined)
    const accepted = await this.#markLocal(staying, submitter, attached, taken, take)
    return { ...accepted, undo: admission.undo, failure: failureIn(attached.outcomes) }
  }

  /** In place of `decide`, when that failed or ran out of time. It waits for nothing. */
  async giveUp(
    message: Message,
    submitter: Submitter,
    fault: Refusal,
    limit?: OutboundLimit,
  ): Promise<Decision> {
    const { attacher, history } = this.#uses
    const { no_bond: wanted, dry_run: isDry } = this.#policy
    const { returnPath, login } = message.envelope
    const mustPay = wanted === 'refuse' && !isDry && returnPath !== '' && attacher.payerOf(message, submitter)
    if (mustPay || (login !== undefined && limit?.isEnforced)) return this.#defer(message)
    const outcomes = message.recipients.map(() => fault)
    await history.note('sent', message, sentOutcomes(message, { fields: [], outcomes }))
    return accept(await this.#marksFor(message, submitter, []))
  }

  /** Pays for a message that its caller will send. No policy applies. */
  async attach(message: Message): Promise<Attached> {
    const { attacher, history } = this.#uses
    const attached = await attacher.attach(message, 'trusted')
    await history.note('sent', message, sentOutcomes(message, attached))
    await attacher.noteCorrespondents(message, 'trusted')
    return attached
  }

  /** Tries again to pay for a copy that waits. */
  async review(copy: Message, { deadline, submitter }: CopyStage & { state: 'waiting' }): Promise<Review> {
    const now = this.#context.clock()
    const attached = await this.#uses.attacher.attach(copy, submitter, this.#exemptionFor(copy))
    const mayMend = attached.outcomes.some(
      (one) =>
        one instanceof Refusal &&
        (one.reason === 'no-free-bond' || one.reason === 'toll-too-high' || isTemporary(one.reason)),
    )
    if (mayMend && now < deadline) return { next: 'wait', due: Math.min(deadline, now + MINUTE) }
    const local = await this.#assessLocal(copy, submitter, attached)
    const results = await this.#marksFor(copy.with(attached.fields), submitter, local)
    return {
      next: 'go',
      fields: [...results, ...attached.fields],
      outcomes: [...sentOutcomes(copy, attached), ...local.map(deliveredOutcome)],
    }
  }

  #exemptionFor(message: Message): Exemption {
    if (isAutoReply(message)) return () => AUTO_REPLY
    return (recipient) =>
      !this.#policy.bond_local && this.#uses.attacher.serves(recipient) ? LOCAL : undefined
  }

  #defer(message: Message): Promise<Decision> {
    const why = 'postage cannot be attached just now'
    return this.#refuse(message, 'defer', why, 'Postage cannot be attached just now. Try again later')
  }

  async #refuse(message: Message, how: 'defer' | 'reject', why: string, reply: string): Promise<Decision> {
    await this.#uses.history.note('sent', message, noted(message.recipients, how, why))
    return refuseWith(how, reply)
  }

  /** Mail in the name of another of our users is marked too, or a content filter would pass it back as theirs. */
  async #marksFor(message: Message, submitter: Submitter, local: readonly Assessment[]): Promise<Field[]> {
    const { attacher, marks } = this.#uses
    const isTheirs = attacher.payerOf(message, submitter) !== undefined
    const isBorrowed = !isTheirs && attacher.serves(message.sender ?? '')
    return local.length > 0 || isBorrowed
      ? marks.forDelivery(message, local, isTheirs ? 'submitted' : 'foreign')
      : []
  }

  #assessLocal(message: Message, submitter: Submitter, { fields }: Attached): Promise<Assessment[]> {
    const { assessor, attacher } = this.#uses
    return assessor.assessLocal(message.with(fields), attacher.payerOf(message, submitter) !== undefined)
  }

  /** Adds the results for our own recipients. One who has blocked the sender needs a copy, to be marked alone. */
  async #markLocal(
    staying: Message,
    submitter: Submitter,
    attached: Attached,
    taken: Set<string>,
    take: TakeCopies | undefined,
  ): Promise<Accepted> {
    const local = await this.#assessLocal(staying, submitter, attached)
    const fieldsFor = async (recipients: readonly string[]): Promise<Field[]> => {
      const assessed = local.filter(({ recipient }) => recipients.includes(recipient))
      return [
        ...(await this.#marksFor(staying.with(attached.fields).to(recipients), submitter, assessed)),
        ...attached.fields,
      ]
    }
    const junk = local.filter((one) => one.junk)
    const requests: CopyRequest[] = []
    for (const { recipient } of take && junk.length < staying.recipients.length ? junk : [])
      requests.push({
        recipient,
        stage: { state: 'ready', fields: await fieldsFor([recipient]) },
        due: this.#context.clock(),
      })
    for (const recipient of (await take?.(requests))?.taken ?? []) taken.add(recipient)
    const fields = await fieldsFor(staying.recipients.filter((recipient) => !taken.has(recipient)))
    if (local.length > 0) await this.#uses.history.note('received', staying, local.map(deliveredOutcome))
    return accept(fields, taken)
  }
}

function noted(recipients: readonly string[], action: string, why: string): Outcome[] {
  return recipients.map((given) => ({ recipient: spellingOf(given), action, why }))
}
