import { HOUR, MINUTE, type Seconds } from '../../base/time.ts'
import type { Context } from '../context.ts'
import type { Message } from '../message/message.ts'
import type { Assessment, Assessor, SenderProof } from './assess.ts'
import { type Decision, refuseWith } from './decision.ts'
import type { History } from './history/history.ts'
import { gist, JUNK, type Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import { applyPolicy, deliveredOutcome, outcomeOf, type Ruling } from './policy.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'
import type { Spooler } from './spool/spooler.ts'

interface Uses {
  readonly assessor: Assessor
  readonly marks: Marks
  readonly history: History
  readonly notices: Notices
}

/** How soon a held copy is judged again if nobody pays: DNS mends, and a guest's bond comes free. */
function nextLook({ verdict }: Ruling): Seconds {
  return verdict.result === 'temperror' ? 5 * MINUTE : 6 * HOUR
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

  /** Without a spooler, every recipient stays in the message. */
  async decide(message: Message, spooler: Spooler | undefined): Promise<Decision> {
    const { log } = this.#context
    const { assessor, marks, history } = this.#uses
    const proof = assessor.proofOf(message)
    const rulings = await this.#rule(message, proof)
    for (const { recipient, action, wouldHave, why } of rulings) {
      const about = { queueId: message.envelope.queueId, recipient, why }
      if (wouldHave) log.info({ ...about, action: wouldHave }, 'policy would have acted')
      else if (action !== 'deliver') log.info({ ...about, action }, 'policy acted')
    }

    // After DATA, one reply covers every recipient.
    if (rulings.length > 0 && rulings.every(({ action }) => action === 'defer' || action === 'reject')) {
      history.note('received', message, rulings.map(outcomeOf))
      return this.#refuse(message, rulings, proof)
    }
    const taken = new Set(spooler && (await this.#takeCopies(message, rulings, proof, spooler)))
    const outcomes = rulings.map((ruling) => {
      const outcome = outcomeOf(ruling)
      if (taken.has(ruling.recipient))
        return { ...outcome, action: ruling.action === 'deliver' ? 'copy' : 'hold' }
      if (ruling.action === 'deliver') return outcome
      return { ...outcome, action: 'deliver', why: `${ruling.why}, but the spool could not take a copy` }
    })
    history.note('received', message, outcomes)
    const staying = rulings.filter(({ recipient }) => !taken.has(recipient))
    return {
      action: 'accept',
      fields: marks.fieldsFor(message.to(staying.map(({ recipient }) => recipient)), staying),
      taken,
    }
  }

  /** For a message that its caller will deliver. No policy applies. */
  async check(message: Message): Promise<Assessment[]> {
    const assessments = await this.#uses.assessor.assess(message)
    this.#uses.history.note('received', message, assessments.map(deliveredOutcome))
    return assessments
  }

  /** Judges a held copy afresh, since its sender may have paid or come to be trusted. */
  async review(copy: Message, { deadline, proven }: CopyStage & { state: 'held' }): Promise<Review> {
    const now = this.#context.clock()
    const rulings = await this.#rule(copy, proven ? async () => true : this.#uses.assessor.proofOf(copy))
    const fields = this.#uses.marks.fieldsFor(copy, rulings)
    const unpaid = rulings.find(({ action }) => action !== 'deliver')
    if (!unpaid) return { next: 'go', fields, outcomes: rulings.map(outcomeOf) }
    if (now < deadline) return { next: 'wait', due: Math.min(deadline, now + nextLook(unpaid)) }

    // What we could not check may well have paid, and a fault of ours must not lose it.
    const wanted = this.#config.policy.unpaid
    const fate = unpaid.verdict.result === 'temperror' && wanted === 'discard' ? 'junk' : wanted
    const outcomes = [{ ...outcomeOf(unpaid), action: fate, why: 'nobody paid for it in time' }]
    if (fate === 'discard') return { next: 'discard', outcomes }
    return { next: 'go', fields: fate === 'junk' ? [...new Set([...fields, JUNK])] : fields, outcomes }
  }

  async #rule(message: Message, proof: SenderProof): Promise<Ruling[]> {
    const assessments = await this.#uses.assessor.assess(message, proof)
    return assessments.map((assessment) => applyPolicy(this.#config, message.envelope, assessment))
  }

  async #refuse({ sender }: Message, rulings: Ruling[], proof: SenderProof): Promise<Decision> {
    const { action, verdict } = rulings.find((ruling) => ruling.action === 'defer') ?? (rulings[0] as Ruling)
    const reason = 'reason' in verdict ? verdict.reason : 'no-postage'
    const how = action === 'defer' ? 'defer' : 'reject'
    if (verdict.result === 'temperror')
      return refuseWith(how, `Postage cannot be checked now (${reason}). Try again later`)
    const isProven = sender !== undefined && (await proof().catch(() => false))
    const advice = isProven
      ? this.#uses.notices.howToPay(sender)
      : 'Send with aligned DKIM or SPF, to be told how to pay'
    return refuseWith(how, `This recipient asks for poebond postage (${reason}). ${advice}`)
  }

  /** Spools whoever is held, and whoever cannot share the message's marks. One who cannot be refused alone is held. */
  async #takeCopies(
    message: Message,
    rulings: Ruling[],
    proof: SenderProof,
    spooler: Spooler,
  ): Promise<string[]> {
    const { marks, notices } = this.#uses
    const isOpen = message.openlyAddressed()
    const delivering = rulings.filter(({ action }) => action === 'deliver')
    const main = delivering.find(({ recipient }) => isOpen(recipient)) ?? delivering[0]
    const leaving = rulings.filter((one) => one.action !== 'deliver' || gist(one) !== gist(main ?? one))
    const held = leaving.filter(({ action }) => action !== 'deliver')
    const proven = held.length > 0 && (await proof().catch(() => false))

    const now = this.#context.clock()
    const deadline = now + this.#config.policy.hold_hours * HOUR
    const requests = leaving.map((ruling): CopyRequest => {
      const { recipient, action } = ruling
      const fields = marks.fieldsFor(message.to([recipient]), [ruling])
      if (action === 'deliver') return { recipient, stage: { state: 'ready', fields }, due: now }
      return {
        recipient,
        stage: { state: 'held', deadline, fields, proven },
        due: Math.min(deadline, now + nextLook(ruling)),
      }
    })
    if (!(await spooler.take(message, requests))) return []
    const couldPay = held.some(({ verdict, junk }) => verdict.result !== 'temperror' && !junk)
    if (message.sender && proven && couldPay) await notices.held(message, message.sender, deadline)
    return leaving.map(({ recipient }) => recipient)
  }
}
