import type { Deadline } from '../../base/deadline.ts'
import { mapInTurns } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import { type Message, spellingOf } from '../message/message.ts'
import { addressesAmong } from '../postage/chain.ts'
import { type Joint, jointly } from '../store/joint.ts'
import { type Answer, accept, failureIn, refuseWith, type TakeCopies } from './answer.ts'
import type { MailContext } from './context.ts'
import { type Action, copyKey, decide, type Facts, outcomeOf, type Settings } from './decide.ts'
import { type Gathered, gather, unchecked } from './gather.ts'
import { isRefused, type Outcome } from './history/history.ts'
import { policyFor } from './levels/levels.ts'
import { unfilteredOf } from './levels/lift.ts'
import { countArrival } from './levels/metrics.ts'
import type { Score } from './levels/score.ts'
import { howToPay, notifyRefused } from './notices.ts'
import type { CopyRequest, Spooled } from './spool/copy.ts'
import { fitsOneTransaction } from './spool/spool.ts'
import { junkedCopies, unpaidRequests } from './spool/unpaid.ts'
import type { SenderProof } from './trust/sender-proof.ts'

// Carries out what `decide` says of mail from outside.

/** What has been found out about a message since it arrived. */
export interface Progress {
  readonly proof: SenderProof
  readonly deadline: Deadline
  /** Absent if no listener came before this one. */
  readonly gathered?: Gathered
  /** What the filters between the two listeners have made of it. */
  readonly score?: Score
  /** The recipients for whom it passed in an attempt that the next hop refused. A retry takes that count over. */
  readonly counted?: readonly string[]
}

/** For each recipient who is held, whether SPF or DKIM proves the sender. It is absent if DNS could not say. */
type Proven = ReadonlyMap<string, boolean | undefined>

/** A message to more recipients is committed in several transactions, so that it holds up no other. */
const MAX_JOINT_RECIPIENTS = 16

/** Decides, and writes all that follows from that. Without a way to take copies, every recipient stays in the message. */
export async function commit(
  mail: MailContext,
  message: Message,
  progress: Progress,
  take?: TakeCopies,
): Promise<Answer> {
  const { proof, counted, deadline, score } = progress
  const gathered = progress.gathered ?? (await gather(mail, message, proof))
  const scored = gathered.facts.map((facts) => ({ ...facts, score }))
  const planned = decideEach(scored, mail.config)
  const isRetry = counted && passedOf(planned).every((recipient) => counted.includes(recipient))
  const spend = isRetry ? undefined : gathered.commit
  const copied = take && !isAllRefused(planned) ? needingCopies(message, planned) : []
  const proven = await provenFor(copied, proof)

  const write = async (joint?: Joint) => {
    deadline.throwIfPassed()
    const facts = (await spend?.(score, joint)) ?? scored
    const actions = spend ? decideEach(facts, mail.config) : planned
    const requests =
      take && !isAllRefused(actions) ? await copiesFor(mail, message, actions, proven, joint) : []
    const spool = async (wanted: readonly CopyRequest[]): Promise<Spooled | undefined> => {
      if (wanted.length === 0) return undefined
      if (joint && !fitsOneTransaction(message)) throw new Error('the body is too large')
      return take?.(wanted, joint)
    }
    const spooled = await spool(requests)
    deadline.throwIfPassed()
    const accepted = await record(mail, message, actions, spooled, joint)
    if (accepted?.action === 'accept')
      await spool(junkedCopies(mail, message, actions, { accepted, requests }))
    return { facts, actions, accepted }
  }
  // If one transaction cannot do it all, each step has its own, and one that fails spoils no other.
  const isWriting = spend || copied.length > 0 || planned.some(({ isAsked }) => isAsked)
  const isJoint = isWriting && message.recipients.length <= MAX_JOINT_RECIPIENTS
  const { facts, actions, accepted } = await (isJoint
    ? jointly(mail.store, write).catch(() => write())
    : write())

  if (!isRetry) await afterCommit(mail, message, facts, actions)
  await logPolicy(mail, message, actions)
  const answer = accepted ?? (await refuse(mail, message, actions, proof))
  return { ...answer, failure: failureIn(actions.map(({ verdict }) => verdict)) }
}

/** In place of `commit`, when that failed or ran out of time. It waits for nothing. */
export async function giveUp(
  mail: MailContext,
  message: Message,
  progress: Progress,
  fault: Refusal,
): Promise<Answer> {
  const actions = decideEach(unchecked(message, fault, progress.gathered).facts, mail.config)
  await logPolicy(mail, message, actions)
  return (await record(mail, message, actions)) ?? refuse(mail, message, actions, progress.proof)
}

/** Gathers and commits with no marks and no spool. The policy applies only to a copy that has `waited`. */
export async function check(
  mail: MailContext,
  message: Message,
  proof: SenderProof,
  waited?: Pick<Facts, 'score'>,
): Promise<Action[]> {
  const score = waited?.score
  const gathered = await gather(mail, message, proof, waited !== undefined)
  const facts = (await gathered.commit?.(score)) ?? gathered.facts.map((one) => ({ ...one, score }))
  const actions = decideEach(facts, waited && mail.config)
  await afterCommit(mail, message, facts, actions)
  return actions
}

function decideEach(facts: readonly Facts[], settings: Settings | undefined): Action[] {
  return facts.map((one) => decide(one, settings))
}

function copiesFor(
  mail: MailContext,
  message: Message,
  actions: readonly Action[],
  proofs: Proven,
  transaction?: Joint,
): Promise<CopyRequest[]> {
  const copied = needingCopies(message, actions)
  const unpaid = unpaidRequests(mail, message)
  return mapInTurns(copied, async (one): Promise<CopyRequest> => {
    const { recipient, action, isLifted } = one
    // One whose guest bond ran out in this very message was not expected to need a copy.
    const proven = proofs.get(recipient) ?? one.isProven
    const marked = [{ ...one, isProven: one.isProven || proven }]
    const fields = await mail.marks.forDelivery(message.to([recipient]), marked, 'foreign', { transaction })
    if (action !== 'deliver') return unpaid('held', one, fields, proven)
    const lift = isLifted ? unfilteredOf(message) : undefined
    return { recipient, stage: { state: 'ready', fields, lift }, due: mail.clock() }
  })
}

/** Writes the history, and the record of the delivery. Resolves to the answer, unless the policy refuses the message. */
async function record(
  { marks, history, config, countAction }: MailContext,
  message: Message,
  actions: readonly Action[],
  spooled?: Spooled,
  transaction?: Joint,
): Promise<Answer | undefined> {
  if (isAllRefused(actions))
    return void (await history.note('received', message, actions.map(outcomeOf), transaction))
  const taken = new Set(spooled?.taken)
  // At `strict`, a stranger who has filled their share of the spool must not reach the inbox by that.
  const isKeptOut = ({ action, junk, facts }: Action): boolean =>
    (action !== 'deliver' || junk !== undefined) &&
    policyFor(config.policy, facts.level).cannot_ask === 'junk'
  const staying = actions
    .filter(({ recipient }) => !taken.has(recipient))
    .map((one) => (isKeptOut(one) ? { ...one, junk: one.junk ?? 'it could not be held' } : one))
  if (staying.some(isKeptOut) && staying.some(({ junk }) => !junk)) {
    const why = 'its recipients need different copies, and the spool could not take them'
    const outcomes = staying.map(({ recipient }) => ({
      recipient: spellingOf(recipient),
      action: 'defer',
      why,
    }))
    await history.note('received', message, outcomes, transaction)
    return refuseWith('defer', 'This message cannot be taken for all of its recipients now. Try again later')
  }
  // A recipient whom the policy could not keep back must at least not benefit from another's pass.
  const isStrict = staying.some(({ action }) => action !== 'deliver')
  const remaining = message.to(staying.map(({ recipient }) => recipient))
  const fields = await marks.forDelivery(remaining, staying, 'foreign', { isStrict, transaction })
  const outcomes = actions.map((one) => outcomeAfter(one, taken.has(one.recipient), spooled?.refusal))
  await history.note('received', message, outcomes, transaction)
  const count = (): void => countArrival(countAction, actions, staying, taken)
  if (transaction) transaction.afterCommit(count)
  else count()
  // Lists and forwarders pass on spam too, so a spam filter's flag on their mail is kept.
  const isTrusted = staying.every(({ rule }) => rule === 'trusted')
  const isLifted = staying.length > 0 && staying.every((one) => one.isLifted)
  const lift = isLifted ? unfilteredOf(message) : undefined
  return { ...accept(fields, taken, isTrusted ? ['spam-flag'] : []), lift, counted: passedOf(actions) }
}

/** A trusted sender has their postage back. That may mean a call to another ISP, so it is no part of the transaction. */
async function afterCommit(
  { postage }: MailContext,
  message: Message,
  facts: readonly Facts[],
  actions: readonly Action[],
): Promise<void> {
  const verdicts = facts.map((one) => one.postage)
  postage.report(message, verdicts)
  const refunded = actions.filter(
    ({ rule }, index) => rule === 'trusted' && verdicts[index]?.result === 'pass',
  )
  if (refunded.length === 0) return
  const addresses = addressesAmong(refunded.map(({ recipient }) => recipient))
  await Promise.allSettled(addresses.map((address) => postage.settle(message.to([address]), 'refund')))
}

async function logPolicy({ log }: MailContext, message: Message, actions: readonly Action[]): Promise<void> {
  const acted = actions.filter(({ action, wouldHave }) => wouldHave || action !== 'deliver')
  await mapInTurns(acted, ({ recipient, why, action, wouldHave }) => {
    const about = { queueId: message.envelope.queueId, recipient, why, action: wouldHave ?? action }
    log.info(about, wouldHave ? 'policy would have acted' : 'policy acted')
  })
}

async function refuse(
  mail: MailContext,
  message: Message,
  actions: readonly Action[],
  proof: SenderProof,
): Promise<Answer> {
  const { action, rule, verdict } = actions.find((one) => one.action === 'defer') ?? (actions[0] as Action)
  const reason = rule === 'recovering' ? rule : 'reason' in verdict ? verdict.reason : 'no-postage'
  const how = action === 'defer' ? 'defer' : 'reject'
  if (verdict.result === 'temperror')
    return refuseWith(how, `Postage cannot be checked now (${reason}). Try again later`)
  const advice = await adviceFor(mail, message, proof)
  return refuseWith(how, `This recipient asks for poebond postage (${reason}). ${advice}`)
}

/** A link shows its holder's balance, so it is told only to the sender's own server, or sent by mail. */
async function adviceFor(mail: MailContext, message: Message, proof: SenderProof): Promise<string> {
  const { sender, recipients } = message
  if (sender && (await proof.isFromSender())) return howToPay(mail, sender)
  const proofs = addressesAmong(recipients).map((one) => proof.holdsFor(one).catch(() => false))
  if ((await Promise.all(proofs)).includes(true) && sender) return notifyRefused(mail, message, sender)
  return 'Send with aligned DKIM or SPF, to be told how to pay'
}

/** After DATA, one reply covers every recipient. */
function isAllRefused(actions: readonly Action[]): boolean {
  return actions.length > 0 && actions.every(isRefused)
}

function passedOf(actions: readonly Action[]): string[] {
  return actions.filter(({ verdict }) => verdict.result === 'pass').map(({ recipient }) => recipient)
}

/** Whoever is held, and whoever needs other marks than the message has. One who cannot be refused alone is held. */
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
