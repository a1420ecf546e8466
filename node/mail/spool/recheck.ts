import type { Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import type { MailContext } from '../context.ts'
import { type Action, outcomeOf } from '../decide.ts'
import { check } from '../inbound.ts'
import type { LevelAction } from '../levels/metrics.ts'
import { notifyUnpaid } from '../notices.ts'
import { fixedProof, type SenderProof } from '../trust/sender-proof.ts'
import { freed, type NextStep, type UnpaidCopy } from './copy.ts'
import { couldPay, recheckDelay } from './unpaid.ts'

/** Judges an unpaid copy again, since its sender may have paid or come to be trusted. */
export async function recheck(
  mail: MailContext,
  copy: Message,
  stage: UnpaidCopy['stage'],
  since: Seconds,
): Promise<NextStep> {
  const { marks, trust, config, clock } = mail
  const { deadline, isNotified = stage.proven } = stage
  const now = clock()
  const proof = keptProof(stage, trust.proofOf(copy, since))
  const isJunked = stage.state === 'junked'
  // Nothing is spent on a message that has been in Junk for so long.
  if (isJunked && now >= deadline) return { next: 'discard', outcomes: [] }
  const [action] = (await check(mail, copy, proof, stage)) as [Action]
  const fieldsFor = (junk = action.junk): Promise<Field[]> =>
    marks.forDelivery(copy, [{ ...action, junk, isProven: stage.proven || action.isProven }], 'foreign')
  const outcome = outcomeOf(action)
  const count = (what: LevelAction): void => mail.countAction(what, action)
  if (action.isLifted) count('lifted')
  if (action.action === 'deliver' && !isJunked) count('freed')
  if (action.isLifted) return { next: 'go', stage: freed(stage, await fieldsFor()), outcomes: [outcome] }
  if (action.action === 'deliver' && !isJunked)
    return { next: 'go', stage: { state: 'ready', fields: await fieldsFor() }, outcomes: [outcome] }
  if (action.action === 'deliver' && !action.isAsked && !action.facts.isOverLiftLimit)
    return { next: 'discard', outcomes: [] }
  if (now < deadline) {
    const proven = await proof.holdsFor(spellingOf(action.recipient)).catch(() => undefined)
    const isOwed = copy.sender && !isNotified && couldPay(action, proven)
    const tryAgain = isOwed ? await notifyUnpaid(mail, copy, copy.sender, stage, since) : undefined
    if (isOwed && tryAgain === undefined) count('asked')
    const known = {
      ...stage,
      proven: proven === true,
      isNotified: isOwed ? tryAgain === undefined : isNotified,
      owesNotice: tryAgain !== undefined,
    }
    const due = Math.min(deadline, tryAgain ?? now + recheckDelay(action, proven, now - since))
    return { next: 'wait', due, stage: known }
  }

  count('expired')
  // What we could not check may well have paid, and a fault of ours must not lose it.
  const wanted = config.policy.unpaid
  const done = action.verdict.result === 'temperror' && wanted === 'discard' ? 'junk' : wanted
  const why = 'nobody paid for it in time'
  const outcomes = [{ ...outcome, action: done, why }]
  if (done === 'discard') return { next: 'discard', outcomes }
  const fields = await fieldsFor(done === 'junk' ? why : undefined)
  return { next: 'go', stage: { state: 'ready', fields }, outcomes }
}

/** What was proven on arrival stays so, though a filter may have broken the copy's signatures. */
function keptProof({ proven, list }: UnpaidCopy['stage'], fresh: SenderProof): SenderProof {
  return {
    ...(proven ? fixedProof(true) : fresh),
    list: list ? async () => ({ party: list }) : fresh.list,
    forwarder: fresh.forwarder,
  }
}
