import { isTemporary, Refusal } from '../../base/refusal.ts'
import { HOUR, MINUTE } from '../../base/time.ts'
import type { Submitter } from '../config/senders.ts'
import type { Context } from '../context.ts'
import { type Message, spellingOf } from '../message/message.ts'
import type { Attached } from '../postage/chain.ts'
import { MAX_PER_COPY } from '../postage/postage.ts'
import type { Assessment, Assessor } from './assess.ts'
import { ALL_PAYABLE, type Attacher, sentOutcomes } from './attach.ts'
import { type Accepted, type Decision, refuseWith } from './decision.ts'
import type { History, Outcome } from './history/history.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import { deliveredOutcome } from './policy.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'
import type { Spooler } from './spool/spooler.ts'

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

  /** Without a spooler, every recipient stays in the message. */
  async decide(
    message: Message,
    submitter: Submitter,
    spooler?: Spooler,
    limit?: OutboundLimit,
  ): Promise<Decision> {
    const { attacher, history, notices } = this.#uses
    const { recipients, queueId, returnPath } = message.envelope
    const isBounce = returnPath === ''
    const payer = isBounce ? undefined : attacher.payerOf(message, submitter)
    const { no_bond: wanted, dry_run: isDry, wait_hours: hours } = this.#policy
    const fits = recipients.length <= MAX_PER_COPY && recipients.every(message.openlyAddressed())
    const isPlain = wanted === 'send' && (fits || !spooler)
    const { short, apart } =
      payer && !isPlain ? await attacher.findUnpayable(message, payer, spooler !== undefined) : ALL_PAYABLE
    const noBond = isDry ? 'send' : wanted
    if (short.length > 0 && wanted !== 'send')
      this.#context.log.info({ queueId, action: wanted }, isDry ? 'policy would have acted' : 'policy acted')
    if (payer && short.length > 0 && noBond === 'refuse') {
      const why = `${payer.sender} has too few free bonds for this message`
      history.note('sent', message, noted(recipients, 'reject', why))
      return refuseWith('reject', `${why}. ${notices.howToPay(payer.sender)}`)
    }

    const admission = (await limit?.admit(message)) ?? { action: 'admit' }
    if (admission.action !== 'admit') {
      // The rest may hold a signed link, which is for the sender alone.
      const [cause = ''] = admission.why.split('. ')
      history.note('sent', message, noted(recipients, admission.action, `the sender was told: ${cause}`))
      return refuseWith(admission.action, admission.why)
    }

    const due = this.#context.clock()
    const deadline = noBond === 'wait' ? due + hours * HOUR : due
    const leaving = noBond === 'wait' ? [...short, ...apart] : apart
    const requests = leaving.map(
      (recipient): CopyRequest => ({ recipient, stage: { state: 'waiting', deadline, submitter }, due }),
    )
    const taken = new Set((await spooler?.take(message, requests)) ? leaving : [])
    const staying = message.to(recipients.filter((recipient) => !taken.has(recipient)))
    const attached = isBounce
      ? { fields: [], outcomes: staying.recipients.map(() => BOUNCE) }
      : await attacher.attach(staying, submitter)

    const waiting = short.filter((recipient) => taken.has(recipient))
    const copied = apart.filter((recipient) => taken.has(recipient))
    history.note('sent', message, [
      ...sentOutcomes(staying, attached),
      ...noted(waiting, 'wait', 'the sender has no free bond'),
      ...noted(copied, 'copy', 'it needs a copy of its own to be paid for'),
    ])
    await attacher.noteCorrespondents(message, submitter)
    const ranOut = attached.outcomes.some(
      (outcome) => outcome instanceof Refusal && outcome.reason === 'no-free-bond',
    )
    if (payer && (ranOut || short.length > 0))
      await notices.noBond(message, payer.sender, waiting.length > 0 ? deadline : undefined)
    const local = await this.#assessLocal(staying, submitter, attached)
    return { ...(await this.#markLocal(staying, local, attached, taken, spooler)), undo: admission.undo }
  }

  /** Pays for a message that its caller will send. No policy applies. */
  async attach(message: Message): Promise<Attached> {
    const { attacher, history } = this.#uses
    const attached = await attacher.attach(message, 'trusted')
    history.note('sent', message, sentOutcomes(message, attached))
    await attacher.noteCorrespondents(message, 'trusted')
    return attached
  }

  /** Tries again to pay for a copy that waits. */
  async review(copy: Message, { deadline, submitter }: CopyStage & { state: 'waiting' }): Promise<Review> {
    const now = this.#context.clock()
    const attached = await this.#uses.attacher.attach(copy, submitter)
    const mayMend = attached.outcomes.some(
      (one) => one instanceof Refusal && (one.reason === 'no-free-bond' || isTemporary(one.reason)),
    )
    if (mayMend && now < deadline) return { next: 'wait', due: Math.min(deadline, now + MINUTE) }
    const local = await this.#assessLocal(copy, submitter, attached)
    const results = local.length > 0 ? this.#uses.marks.fieldsFor(copy, local) : []
    return {
      next: 'go',
      fields: [...results, ...attached.fields],
      outcomes: [...sentOutcomes(copy, attached), ...local.map(deliveredOutcome)],
    }
  }

  #assessLocal(message: Message, submitter: Submitter, { fields }: Attached): Promise<Assessment[]> {
    const { assessor, attacher } = this.#uses
    return assessor.assessLocal(message.with(fields), attacher.payerOf(message, submitter) !== undefined)
  }

  /** Adds the results for our own recipients. One who has blocked the sender needs a copy, to be marked alone. */
  async #markLocal(
    staying: Message,
    local: Assessment[],
    { fields: postage }: Attached,
    taken: Set<string>,
    spooler: Spooler | undefined,
  ): Promise<Accepted> {
    const { marks, history } = this.#uses
    const junk = local.filter((one) => one.junk)
    const requests = junk.map((one): CopyRequest => {
      const fields = [...marks.fieldsFor(staying.to([one.recipient]), [one]), ...postage]
      return { recipient: one.recipient, stage: { state: 'ready', fields }, due: this.#context.clock() }
    })
    if (junk.length < staying.recipients.length && (await spooler?.take(staying, requests)))
      for (const { recipient } of junk) taken.add(recipient)
    if (local.length > 0) history.note('received', staying, local.map(deliveredOutcome))
    const rest = staying.to(staying.recipients.filter((recipient) => !taken.has(recipient)))
    const marked = local.filter(({ recipient }) => !taken.has(recipient))
    return {
      action: 'accept',
      fields: [...(marked.length > 0 ? marks.fieldsFor(rest, marked) : []), ...postage],
      taken,
    }
  }
}

function noted(recipients: readonly string[], action: string, why: string): Outcome[] {
  return recipients.map((given) => ({ recipient: spellingOf(given), action, why }))
}
