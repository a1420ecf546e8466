import type { Deadline } from '../../base/deadline.ts'
import { mapInTurns } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import { HOUR, type Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Context } from '../context.ts'
import { type Message, spellingOf } from '../message/message.ts'
import { addressesAmong } from '../postage/chain.ts'
import { verdictOf } from '../postage/postage.ts'
import { type Assessment, type Assessor, gist } from './assess.ts'
import { accept, type Decision, failureIn, refuseWith, type TakeCopies } from './decision.ts'
import type { History } from './history/history.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import { applyPolicy, deliveredOutcome, outcomeOf, type Ruling } from './policy.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'
import { type SenderProof, settledProof } from './trust/alignment.ts'

interface Uses {
  readonly assessor: Assessor
  readonly marks: Marks
  readonly history: History
  readonly notices: Notices
  proofOf(message: Message, at: Seconds): SenderProof
}

/** What has been found out about a message since it arrived. */
export interface Known {
  readonly proof: SenderProof
  readonly deadline: Deadline
  readonly previewed?: readonly Assessment[]
  /** The recipients for whom it passed in an attempt that the next hop refused. A retry takes that count over. */
  readonly counted?: readonly string[]
}

function passedOf(rulings: readonly Ruling[]): string[] {
  return rulings.filter(({ verdict }) => verdict.result === 'pass').map(({ recipient }) => recipient)
}

/** How soon a held copy is judged again if nobody pays. A guest's bond comes free, and DNS soon mends. */
const NEXT_LOOK = { usual: 6 * HOUR, afterFault: 15 }

/** What is known of the sender of a held copy. `undefined` means that DNS could not say. */
type Held = Ruling & { readonly proven: boolean | undefined }

function nextLook({ verdict, proven }: Held, waited: Seconds): Seconds {
  if (verdict.result !== 'temperror' && proven !== undefined) return NEXT_LOOK.usual
  return Math.min(NEXT_LOOK.usual, Math.max(NEXT_LOOK.afterFault, Math.ceil(waited / 4)))
}

/** Whether the sender should be told how to pay. */
function couldPay({ verdict, junk, proven }: Held): boolean {
  return proven === true && verdict.result !== 'temperror' && !junk
}

/** For a message that a fault kept from being assessed. What an earlier look found to be junk still is. */
export function unchecked(
  message: Message,
  fault: Refusal,
  previewed: readonly Assessment[] = [],
): Assessment[] {
  const junk = new Map(previewed.map((one) => [one.recipient, one.junk]))
  return message.recipients.map((recipient) => ({
    recipient,
    verdict: verdictOf(fault),
    junk: junk.get(recipient),
  }))
}

async function withProof(ruling: Ruling, proof: SenderProof): Promise<Held> {
  return { ...ruling, proven: await proof.holdsFor(spellingOf(ruling.recipient)).catch(() => undefined) }
}

/** What was proven on arrival stays so, though a filter may have broken the copy's signatures. */
function keptProof({ proven, list }: CopyStage & { state: 'held' }, afresh: SenderProof): SenderProof {
  return {
    ...(proven ? settledProof(true) : afresh),
    list: list ? async () => ({ party: list }) : afresh.list,
    forwarder: afresh.forwarder,
  }
}

/** Decides on mail from outside. */
export class Inbound {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #uses: Uses

  constructor(context: Context, config: MailConfig, uses: Uses) {
    this.#context = context
    this.#config = config
    this.#uses = uses
  }

  /** What a spam filter is told, before anything is decided or counted. */
  preview(message: Message, proof: SenderProof): Promise<Assessment[]> {
    return this.#uses.assessor.assess(message, proof, true)
  }

  /** For a message that was previewed and then never came. */
  abandon(message: Message): Promise<void> {
    return this.#uses.assessor.witness(message)
  }

  /** Without a way to take copies, every recipient stays in the message. */
  async decide(message: Message, known: Known, take: TakeCopies | undefined): Promise<Decision> {
    const { proof, previewed, counted, deadline } = known
    const retried = counted && (await this.#rule(message, proof, true))
    const rulings =
      retried && passedOf(retried).every((recipient) => counted.includes(recipient))
        ? retried
        : await this.#rule(message, proof, false, previewed)
    deadline.throwIfPassed()
    const failure = failureIn(rulings.map(({ verdict }) => verdict))
    return { ...(await this.#act(message, rulings, proof, take)), failure }
  }

  /** In place of `decide`, when that failed or ran out of time. It waits for nothing. */
  giveUp(message: Message, { proof, previewed }: Known, fault: Refusal): Promise<Decision> {
    const rulings = unchecked(message, fault, previewed).map((one) =>
      applyPolicy(this.#config, message.envelope, one),
    )
    return this.#act(message, rulings, proof, undefined)
  }

  async #act(
    message: Message,
    rulings: Ruling[],
    proof: SenderProof,
    take: TakeCopies | undefined,
  ): Promise<Decision> {
    const { log } = this.#context
    const { marks, history } = this.#uses
    await mapInTurns(rulings, ({ recipient, action, wouldHave, why }) => {
      const about = { queueId: message.envelope.queueId, recipient, why }
      if (wouldHave) log.info({ ...about, action: wouldHave }, 'policy would have acted')
      else if (action !== 'deliver') log.info({ ...about, action }, 'policy acted')
    })

    // After DATA, one reply covers every recipient.
    if (rulings.length > 0 && rulings.every(({ action }) => action === 'defer' || action === 'reject')) {
      await history.note('received', message, rulings.map(outcomeOf))
      return this.#refuse(message, rulings, proof)
    }
    const spooled = take && (await take(await this.#requestsFor(message, rulings, proof)))
    const taken = new Set(spooled?.taken)
    const cause = spooled?.refusal ? `: ${spooled.refusal.detail}` : ''
    const outcomes = rulings.map((ruling) => {
      const outcome = outcomeOf(ruling)
      if (taken.has(ruling.recipient))
        return { ...outcome, action: ruling.action === 'deliver' ? 'copy' : 'hold' }
      if (ruling.action === 'deliver') return outcome
      return {
        ...outcome,
        action: 'deliver',
        why: `${ruling.why}, but the spool could not take a copy${cause}`,
      }
    })
    const staying = rulings.filter(({ recipient }) => !taken.has(recipient))
    // A recipient whom the policy could not keep back must at least not share another's pass.
    const isUnenforced = staying.some(({ action }) => action !== 'deliver')
    const fields = await marks.forDelivery(
      message.to(staying.map(({ recipient }) => recipient)),
      staying,
      'foreign',
      isUnenforced,
    )
    await history.note('received', message, outcomes)
    // Lists and forwarders pass on spam too, so a filter's word on their mail stands.
    const isTrusted = staying.every(
      ({ verdict, via }) => !via && 'postage' in verdict && verdict.postage === 'trusted',
    )
    return { ...accept(fields, taken, isTrusted ? ['spam-flag'] : []), counted: passedOf(rulings) }
  }

  /** For a message that its caller will deliver. No policy applies. */
  async check(message: Message): Promise<Assessment[]> {
    const assessments = await this.#uses.assessor.assess(
      message,
      this.#uses.proofOf(message, this.#context.clock()),
    )
    await this.#uses.history.note('received', message, assessments.map(deliveredOutcome))
    return assessments
  }

  /** Judges a held copy afresh, since its sender may have paid or come to be trusted. */
  async review(copy: Message, stage: CopyStage & { state: 'held' }, since: Seconds): Promise<Review> {
    const { marks, notices, proofOf } = this.#uses
    const { deadline, isNotified = stage.proven } = stage
    const now = this.#context.clock()
    const proof = keptProof(stage, proofOf(copy, since))
    const [ruling] = (await this.#rule(copy, proof, false)) as [Ruling]
    const go = async (junk = ruling.junk): Promise<Field[]> =>
      marks.forDelivery(copy, [{ ...ruling, junk, isProven: stage.proven || ruling.isProven }], 'foreign')
    if (ruling.action === 'deliver') return { next: 'go', fields: await go(), outcomes: [outcomeOf(ruling)] }
    if (now < deadline) {
      const held = await withProof(ruling, proof)
      const isOwed = copy.sender && !isNotified && couldPay(held)
      const tryAgain = isOwed ? await notices.held(copy, copy.sender, deadline) : undefined
      const known = {
        ...stage,
        proven: held.proven === true,
        isNotified: isOwed ? tryAgain === undefined : isNotified,
        owesNotice: tryAgain !== undefined,
      }
      const due = Math.min(deadline, tryAgain ?? now + nextLook(held, now - since))
      return { next: 'wait', due, stage: known }
    }

    // What we could not check may well have paid, and a fault of ours must not lose it.
    const wanted = this.#config.policy.unpaid
    const fate = ruling.verdict.result === 'temperror' && wanted === 'discard' ? 'junk' : wanted
    const why = 'nobody paid for it in time'
    const outcomes = [{ ...outcomeOf(ruling), action: fate, why }]
    return fate === 'discard'
      ? { next: 'discard', outcomes }
      : { next: 'go', fields: await go(fate === 'junk' ? why : undefined), outcomes }
  }

  async #rule(...asked: Parameters<Assessor['assess']>): Promise<Ruling[]> {
    const [message] = asked
    const assessments = await this.#uses.assessor.assess(...asked)
    return assessments.map((assessment) => applyPolicy(this.#config, message.envelope, assessment))
  }

  async #refuse(message: Message, rulings: Ruling[], proof: SenderProof): Promise<Decision> {
    const { action, verdict } = rulings.find((ruling) => ruling.action === 'defer') ?? (rulings[0] as Ruling)
    const reason = 'reason' in verdict ? verdict.reason : 'no-postage'
    const how = action === 'defer' ? 'defer' : 'reject'
    if (verdict.result === 'temperror')
      return refuseWith(how, `Postage cannot be checked now (${reason}). Try again later`)
    return refuseWith(
      how,
      `This recipient asks for poebond postage (${reason}). ${await this.#advice(message, proof)}`,
    )
  }

  /** A link shows its holder's balance, so it is told only to the sender's own server, or sent by mail. */
  async #advice(message: Message, proof: SenderProof): Promise<string> {
    const { notices } = this.#uses
    const { sender, recipients } = message
    if (sender && (await proof.isFromSender())) return notices.howToPay(sender)
    const proofs = await Promise.all(
      addressesAmong(recipients).map((one) => proof.holdsFor(one).catch(() => false)),
    )
    return sender && proofs.includes(true)
      ? notices.refused(message, sender)
      : 'Send with aligned DKIM or SPF, to be told how to pay'
  }

  /** Copies for whoever is held, and whoever cannot share the message's marks. One who cannot be refused alone is held. */
  async #requestsFor(message: Message, rulings: Ruling[], proof: SenderProof): Promise<CopyRequest[]> {
    const { marks, notices } = this.#uses
    const isOpen = message.openlyAddressed()
    const delivering = rulings.filter(({ action }) => action === 'deliver')
    const main = delivering.find(({ recipient }) => isOpen(recipient)) ?? delivering[0]
    const leaving = rulings.filter((one) => one.action !== 'deliver' || gist(one) !== gist(main ?? one))
    const now = this.#context.clock()
    const deadline = now + this.#config.policy.hold_hours * HOUR
    let isUntold = leaving.length > 0 && notices.mayAnswer(message)
    return mapInTurns(leaving, async (ruling): Promise<CopyRequest> => {
      const { recipient, action } = ruling
      const held = action === 'deliver' ? undefined : await withProof(ruling, proof)
      const fields = await marks.forDelivery(
        message.to([recipient]),
        [{ ...ruling, isProven: ruling.isProven || held?.proven }],
        'foreign',
      )
      if (!held) return { recipient, stage: { state: 'ready', fields }, due: now }
      // One copy is looked at again at once, which sends the notice. So no crash or rate limit can lose that.
      const owesNotice = isUntold && couldPay(held)
      const isNotified = !isUntold
      isUntold &&= !owesNotice
      return {
        recipient,
        stage: {
          state: 'held',
          deadline,
          fields,
          proven: held.proven === true,
          isNotified,
          owesNotice,
          list: held.list,
        },
        due: owesNotice ? now : Math.min(deadline, now + nextLook(held, 0)),
      }
    })
  }
}
