import { HOUR, MINUTE, type Seconds } from '../../base/time.ts'
import { openlyAddressed } from '../postage/chain.ts'
import type { SenderProof } from './assess.ts'
import { type Decision, letterOf, mailIn, type Passing, refuseWith } from './decision.ts'
import { gist } from './marks.ts'
import type { Parts } from './outbound-limit.ts'
import { applyPolicy, outcomeOf, type Ruling } from './policy.ts'
import type { CopyRequest } from './spool/copy.ts'

/** How soon a held copy is judged again if nobody pays: DNS mends, and a guest's bond comes free. */
export function nextLook({ verdict }: Ruling): Seconds {
  return verdict.result === 'temperror' ? 5 * MINUTE : 6 * HOUR
}

/** Decides on a message from outside. */
export async function receive(parts: Parts, passing: Passing): Promise<Decision> {
  const { context, config, judge, marks, history } = parts
  const { arrival } = passing
  const proof = judge.proofOf(passing)
  const rulings = (await judge.assess(passing, proof)).map((assessment) =>
    applyPolicy(config, arrival, assessment),
  )
  for (const { recipient, action, wouldHave, why } of rulings) {
    const about = { queueId: arrival.queueId, recipient, why }
    if (wouldHave) context.log.info({ ...about, action: wouldHave }, 'policy would have acted')
    else if (action !== 'deliver') context.log.info({ ...about, action }, 'policy acted')
  }
  const about = { arrival, message: mailIn(passing)?.message }

  // After DATA, one reply covers every recipient.
  if (rulings.length > 0 && rulings.every(({ action }) => action === 'defer' || action === 'reject')) {
    history.note('received', about, rulings.map(outcomeOf))
    return refuse(parts, passing, rulings, proof)
  }
  const taken = await takeCopies(parts, passing, rulings, proof)
  const staying = rulings.filter(({ recipient }) => !taken.has(recipient))
  const outcomes = rulings.map((ruling) => {
    const outcome = outcomeOf(ruling)
    if (taken.has(ruling.recipient))
      return { ...outcome, action: ruling.action === 'deliver' ? 'copy' : 'hold' }
    if (ruling.action === 'deliver') return outcome
    return { ...outcome, action: 'deliver', why: `${ruling.why}, but the spool could not take a copy` }
  })
  history.note('received', about, outcomes)
  const fields = marks.fieldsFor(
    { ...passing, recipients: staying.map(({ recipient }) => recipient) },
    staying,
  )
  return { action: 'accept', fields, taken }
}

async function refuse(
  { notices }: Parts,
  passing: Passing,
  rulings: Ruling[],
  proof: SenderProof,
): Promise<Decision> {
  const { action, verdict } = rulings.find((ruling) => ruling.action === 'defer') ?? (rulings[0] as Ruling)
  const reason = 'reason' in verdict ? verdict.reason : 'no-postage'
  const how = action === 'defer' ? 'defer' : 'reject'
  if (verdict.result === 'temperror')
    return refuseWith(how, `Postage cannot be checked now (${reason}). Try again later`)
  const sender = mailIn(passing)?.message.sender
  const isProven = sender !== undefined && (await proof().catch(() => false))
  const advice = isProven ? notices.howToPay(sender) : 'Send with aligned DKIM or SPF, to be told how to pay'
  return refuseWith(how, `This recipient asks for poebond postage (${reason}). ${advice}`)
}

/** Spools whoever is held, and whoever cannot share the message's marks. One who cannot be refused alone is held. */
async function takeCopies(
  parts: Parts,
  passing: Passing,
  rulings: Ruling[],
  proof: SenderProof,
): Promise<Set<string>> {
  const { context, config, marks, notices, post } = parts
  const mail = mailIn(passing)
  if (!post || !mail) return new Set()
  const isOpen = openlyAddressed(letterOf(passing))
  const delivering = rulings.filter(({ action }) => action === 'deliver')
  const main = delivering.find(({ recipient }) => isOpen(recipient)) ?? delivering[0]
  const leaving = rulings.filter((one) => one.action !== 'deliver' || gist(one) !== gist(main ?? one))
  const held = leaving.filter(({ action }) => action !== 'deliver')
  const proven = held.length > 0 && (await proof().catch(() => false))

  const now = context.clock()
  const deadline = now + config.policy.hold_hours * HOUR
  const orders = leaving.map((ruling): CopyRequest => {
    const { recipient, action } = ruling
    const fields = marks.fieldsFor({ ...passing, recipients: [recipient] }, [ruling])
    if (action === 'deliver') return { recipient, stage: { state: 'ready', fields }, due: now }
    return {
      recipient,
      stage: { state: 'held', deadline, fields, proven },
      due: Math.min(deadline, now + nextLook(ruling)),
    }
  })
  if (!(await post.take(mail, orders))) return new Set()
  const { sender } = mail.message
  const couldPay = held.some(({ verdict, junk }) => verdict.result !== 'temperror' && !junk)
  if (sender && proven && couldPay) await notices.held(mail, sender, deadline)
  return new Set(leaving.map(({ recipient }) => recipient))
}
