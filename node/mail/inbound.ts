import type { Deadline } from '../../base/deadline.ts'
import { mapInTurns } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import { HOUR, type Seconds } from '../../base/time.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Context } from '../context.ts'
import { type Message, spellingOf } from '../message/message.ts'
import { addressesAmong } from '../postage/chain.ts'
import { verdictOf } from '../postage/postage.ts'
import { type Joint, jointly } from '../store/joint.ts'
import { type Accepted, type Answer, accept, failureIn, refuseWith, type TakeCopies } from './answer.ts'
import { type Action, copyKey, decide, type Facts, outcomeOf, type Settings } from './decide.ts'
import { type Gathered, gather, type Sources } from './gather.ts'
import type { History, Outcome } from './history/history.ts'
import type { Marks } from './marks.ts'
import type { Notices } from './notices.ts'
import type { MailConfig } from './settings.ts'
import type { CopyRequest, CopyStage, Spooled } from './spool/copy.ts'
import type { Review } from './spool/forwarder.ts'
import { fitsOneTransaction } from './spool/spool.ts'
import { type SenderProof, settledProof } from './trust/alignment.ts'

interface Uses extends Sources {
  readonly marks: Marks
  readonly history: History
  readonly notices: Notices
}

/** What has been found out about a message since it arrived. */
export interface Known {
  readonly proof: SenderProof
  readonly deadline: Deadline
  /** Absent if no listener came before this one. */
  readonly gathered?: Gathered
  /** The recipients for whom it passed in an attempt that the next hop refused. A retry takes that count over. */
  readonly counted?: readonly string[]
}

/** For each recipient who is held, whether SPF or DKIM proves the sender. It is absent if DNS could not say. */
type Proven = ReadonlyMap<string, boolean | undefined>

/** A message to more recipients is committed in several transactions, so that it holds up no other. */
const MAX_JOINT_RECIPIENTS = 16
/** How soon a held copy is judged again if nobody pays. A guest's bond comes free, and DNS soon mends. */
const NEXT_LOOK = { usual: 6 * HOUR, afterFault: 15 }

/** Carries out what `decide` says of mail from outside. */
export class Inbound {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #uses: Uses

  constructor(context: Context, config: MailConfig, uses: Uses) {
    this.#context = context
    this.#config = config
    this.#uses = uses
  }

  gather(message: Message, proof: SenderProof): Promise<Gathered> {
    return gather(this.#uses, message, proof)
  }

  /** For a message that was gathered and then never came. */
  abandon(message: Message): Promise<void> {
    return this.#uses.postage.witness(message)
  }

  /** Decides, and writes all that follows from that. Without a way to take copies, every recipient stays in the message. */
  async commit(message: Message, known: Known, take: TakeCopies | undefined): Promise<Answer> {
    const { proof, counted, deadline } = known
    const gathered = known.gathered ?? (await this.gather(message, proof))
    const planned = this.#decide(gathered.facts)
    const isRetry = counted && passedOf(planned).every((recipient) => counted.includes(recipient))
    const spend = isRetry ? undefined : gathered.commit
    const copied = take && !isRefused(planned) ? needingCopies(message, planned) : []
    const proven = await provenFor(copied, proof)

    const write = async (joint?: Joint) => {
      deadline.throwIfPassed()
      const facts = (await spend?.(joint)) ?? gathered.facts
      const actions = spend ? this.#decide(facts) : planned
      const requests =
        take && !isRefused(actions) ? await this.#copiesFor(message, actions, proven, joint) : []
      if (joint && requests.length > 0 && !fitsOneTransaction(message))
        throw new Error('the body is too large')
      const spooled = requests.length > 0 ? await take?.(requests, joint) : undefined
      deadline.throwIfPassed()
      return { facts, actions, accepted: await this.#record(message, actions, spooled, joint) }
    }
    // If one transaction cannot do it all, each step has its own, and one that fails spoils no other.
    const isJoint = (spend || copied.length > 0) && message.recipients.length <= MAX_JOINT_RECIPIENTS
    const { facts, actions, accepted } = await (isJoint
      ? jointly(this.#context.store, write).catch(() => write())
      : write())

    if (!isRetry) await this.#afterCommit(message, facts, actions)
    await this.#logPolicy(message, actions)
    const answer = accepted ?? (await this.#refuse(message, actions, proof))
    return { ...answer, failure: failureIn(actions.map(({ verdict }) => verdict)) }
  }

  /** In place of `commit`, when that failed or ran out of time. It waits for nothing. */
  async giveUp(message: Message, { proof, gathered }: Known, fault: Refusal): Promise<Answer> {
    const actions = this.#decide(unchecked(message, fault, gathered).facts)
    await this.#logPolicy(message, actions)
    return (await this.#record(message, actions)) ?? this.#refuse(message, actions, proof)
  }

  /** Gathers and commits with no marks and no spool. Without `settings`, no policy applies. */
  async check(message: Message, proof: SenderProof, settings?: Settings): Promise<Action[]> {
    const gathered = await this.gather(message, proof)
    const facts = (await gathered.commit?.()) ?? gathered.facts
    const actions = facts.map((one) => decide(one, settings))
    await this.#afterCommit(message, facts, actions)
    return actions
  }

  /** Judges a held copy afresh, since its sender may have paid or come to be trusted. */
  async review(copy: Message, stage: CopyStage & { state: 'held' }, since: Seconds): Promise<Review> {
    const { marks, notices, trust } = this.#uses
    const { deadline, isNotified = stage.proven } = stage
    const now = this.#context.clock()
    const proof = keptProof(stage, trust.proofOf(copy, since))
    const [action] = (await this.check(copy, proof, this.#config)) as [Action]
    const go = async (junk = action.junk): Promise<Field[]> =>
      marks.forDelivery(copy, [{ ...action, junk, isProven: stage.proven || action.isProven }], 'foreign')
    if (action.action === 'deliver') return { next: 'go', fields: await go(), outcomes: [outcomeOf(action)] }
    if (now < deadline) {
      const proven = (await provenFor([action], proof)).get(action.recipient)
      const isOwed = copy.sender && !isNotified && couldPay(action, proven)
      const tryAgain = isOwed ? await notices.held(copy, copy.sender, deadline) : undefined
      const known = {
        ...stage,
        proven: proven === true,
        isNotified: isOwed ? tryAgain === undefined : isNotified,
        owesNotice: tryAgain !== undefined,
      }
      const due = Math.min(deadline, tryAgain ?? now + nextLook(action, proven, now - since))
      return { next: 'wait', due, stage: known }
    }

    // What we could not check may well have paid, and a fault of ours must not lose it.
    const wanted = this.#config.policy.unpaid
    const fate = action.verdict.result === 'temperror' && wanted === 'discard' ? 'junk' : wanted
    const why = 'nobody paid for it in time'
    const outcomes = [{ ...outcomeOf(action), action: fate, why }]
    return fate === 'discard'
      ? { next: 'discard', outcomes }
      : { next: 'go', fields: await go(fate === 'junk' ? why : undefined), outcomes }
  }

  #decide(facts: readonly Facts[]): Action[] {
    return facts.map((one) => decide(one, this.#config))
  }

  #copiesFor(
    message: Message,
    actions: readonly Action[],
    proofs: Proven,
    transaction?: Joint,
  ): Promise<CopyRequest[]> {
    const { marks, notices } = this.#uses
    const copied = needingCopies(message, actions)
    const now = this.#context.clock()
    const deadline = now + this.#config.policy.hold_hours * HOUR
    let isUntold = copied.length > 0 && notices.mayAnswer(message)
    return mapInTurns(copied, async (one): Promise<CopyRequest> => {
      const { recipient, action, list } = one
      const proven = proofs.get(recipient)
      const marked = [{ ...one, isProven: one.isProven || proven }]
      const fields = await marks.forDelivery(message.to([recipient]), marked, 'foreign', { transaction })
      if (action === 'deliver') return { recipient, stage: { state: 'ready', fields }, due: now }
      // One copy is looked at again at once, which sends the notice. So no crash or rate limit can lose that.
      const [isNotified, owesNotice] = [!isUntold, isUntold && couldPay(one, proven)]
      isUntold &&= !owesNotice
      return {
        recipient,
        stage: { state: 'held', deadline, fields, proven: proven === true, isNotified, owesNotice, list },
        due: owesNotice ? now : Math.min(deadline, now + nextLook(one, proven, 0)),
      }
    })
  }

  /** Writes the history, and the record of the delivery. Resolves to the answer, unless the message is refused. */
  async #record(
    message: Message,
    actions: readonly Action[],
    spooled?: Spooled,
    transaction?: Joint,
  ): Promise<Accepted | undefined> {
    const { marks, history } = this.#uses
    if (isRefused(actions))
      return void (await history.note('received', message, actions.map(outcomeOf), transaction))
    const taken = new Set(spooled?.taken)
    const staying = actions.filter(({ recipient }) => !taken.has(recipient))
    // A recipient whom the policy could not keep back must at least not share another's pass.
    const isStrict = staying.some(({ action }) => action !== 'deliver')
    const remaining = message.to(staying.map(({ recipient }) => recipient))
    const fields = await marks.forDelivery(remaining, staying, 'foreign', { isStrict, transaction })
    const outcomes = actions.map((one) => outcomeAfter(one, taken.has(one.recipient), spooled?.refusal))
    await history.note('received', message, outcomes, transaction)
    // Lists and forwarders pass on spam too, so a filter's word on their mail stands.
    const isTrusted = staying.every(({ rule }) => rule === 'trusted')
    return { ...accept(fields, taken, isTrusted ? ['spam-flag'] : []), counted: passedOf(actions) }
  }

  /** A trusted sender has their postage back. That may mean a call to another ISP, so it is no part of the transaction. */
  async #afterCommit(message: Message, facts: readonly Facts[], actions: readonly Action[]): Promise<void> {
    const { postage } = this.#uses
    postage.report(
      message,
      facts.map((one) => one.postage),
    )
    const refunded = actions.filter(
      ({ rule }, index) => rule === 'trusted' && facts[index]?.postage.result === 'pass',
    )
    if (refunded.length === 0) return
    const addresses = addressesAmong(refunded.map(({ recipient }) => recipient))
    await Promise.allSettled(addresses.map((address) => postage.settle(message.to([address]), 'refund')))
  }

  async #logPolicy({ envelope: { queueId } }: Message, actions: readonly Action[]): Promise<void> {
    const acted = actions.filter(({ action, wouldHave }) => wouldHave || action !== 'deliver')
    await mapInTurns(acted, ({ recipient, why, action, wouldHave }) =>
      this.#context.log.info(
        { queueId, recipient, why, action: wouldHave ?? action },
        wouldHave ? 'policy would have acted' : 'policy acted',
      ),
    )
  }

  async #refuse(message: Message, actions: readonly Action[], proof: SenderProof): Promise<Answer> {
    const { action, verdict } = actions.find((one) => one.action === 'defer') ?? (actions[0] as Action)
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
}

/** For a message that a fault kept from being checked. What was found to be junk before that still is. */
export function unchecked(message: Message, fault: Refusal, earlier?: Gathered): Gathered {
  const known = new Map(earlier?.facts.map((one) => [one.recipient, one]))
  const facts = message.recipients.map((recipient): Facts => {
    const { standing, isListBlocked, wasForged } = known.get(recipient) ?? {}
    const isBounce = message.envelope.returnPath === ''
    const blocked = standing === 'blocked' ? standing : undefined
    return { recipient, isBounce, postage: verdictOf(fault), standing: blocked, isListBlocked, wasForged }
  })
  return { facts }
}

/** After DATA, one reply covers every recipient. */
function isRefused(actions: readonly Action[]): boolean {
  return actions.length > 0 && actions.every(({ action }) => action === 'defer' || action === 'reject')
}

function passedOf(actions: readonly Action[]): string[] {
  return actions.filter(({ verdict }) => verdict.result === 'pass').map(({ recipient }) => recipient)
}

/** Whoever is held, and whoever cannot share the message's marks. One who cannot be refused alone is held. */
function needingCopies(message: Message, actions: readonly Action[]): Action[] {
  const isOpen = message.openlyAddressed()
  const delivering = actions.filter(({ action }) => action === 'deliver')
  const main = delivering.find(({ recipient }) => isOpen(recipient)) ?? delivering[0]
  return actions.filter(
    (one) => one.action !== 'deliver' || (one !== main && copyKey(one) !== copyKey(main ?? one)),
  )
}

function outcomeAfter(one: Action, isSpooled: boolean, refusal: Refusal | undefined): Outcome {
  const outcome = outcomeOf(one)
  if (isSpooled) return { ...outcome, action: one.action === 'deliver' ? 'copy' : 'hold' }
  if (one.action === 'deliver') return outcome
  const why = `${one.why}, but the spool could not take a copy${refusal ? `: ${refusal.detail}` : ''}`
  return { ...outcome, action: 'deliver', why }
}

async function provenFor(actions: readonly Action[], proof: SenderProof): Promise<Proven> {
  const held = actions.filter(({ action }) => action !== 'deliver')
  const proofs = await mapInTurns(held, ({ recipient }) =>
    proof.holdsFor(spellingOf(recipient)).catch(() => undefined),
  )
  return new Map(held.map(({ recipient }, index) => [recipient, proofs[index]]))
}

function nextLook({ verdict }: Action, proven: boolean | undefined, waited: Seconds): Seconds {
  if (verdict.result !== 'temperror' && proven !== undefined) return NEXT_LOOK.usual
  return Math.min(NEXT_LOOK.usual, Math.max(NEXT_LOOK.afterFault, Math.ceil(waited / 4)))
}

/** Whether the sender should be told how to pay. */
function couldPay({ verdict, junk }: Action, proven: boolean | undefined): boolean {
  return proven === true && verdict.result !== 'temperror' && !junk
}

/** What was proven on arrival stays so, though a filter may have broken the copy's signatures. */
function keptProof({ proven, list }: CopyStage & { state: 'held' }, afresh: SenderProof): SenderProof {
  return {
    ...(proven ? settledProof(true) : afresh),
    list: list ? async () => ({ party: list }) : afresh.list,
    forwarder: afresh.forwarder,
  }
}
