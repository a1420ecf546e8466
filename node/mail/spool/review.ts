import { isTemporary, Refusal } from '../../../base/refusal.ts'
import { MINUTE } from '../../../base/time.ts'
import { checkLocal, frank, sentOutcome } from '../attach.ts'
import type { Passing } from '../decision.ts'
import type { Outcome } from '../history/history.ts'
import { nextLook } from '../inbound.ts'
import { JUNK } from '../marks.ts'
import type { Parts } from '../outbound-limit.ts'
import { applyPolicy, delivered, outcomeOf } from '../policy.ts'
import type { Copy, CopyStage } from './copy.ts'

/** A copy goes on with these fields, waits longer, or is discarded. */
export type Review =
  | { readonly next: 'go'; readonly stage: CopyStage; readonly outcomes: readonly Outcome[] }
  | { readonly next: 'wait'; readonly due: Copy['due'] }
  | { readonly next: 'discard'; readonly outcomes: readonly Outcome[] }

/** Tries again to pay for a copy from one of our users. */
export async function reviewWaiting(
  parts: Parts,
  copy: Passing,
  { deadline, submitter }: CopyStage & { state: 'waiting' },
): Promise<Review> {
  const now = parts.context.clock()
  const { fields, outcomes } = await frank(parts, copy, submitter)
  const mayMend = outcomes.some(
    (one) => one instanceof Refusal && (one.reason === 'no-free-bond' || isTemporary(one.reason)),
  )
  if (mayMend && now < deadline) return { next: 'wait', due: Math.min(deadline, now + MINUTE) }
  const local = await checkLocal(parts, copy, submitter, fields)
  const results = local.length > 0 ? parts.marks.fieldsFor(copy, local) : []
  return {
    next: 'go',
    stage: { state: 'ready', fields: [...results, ...fields] },
    outcomes: [
      ...outcomes.map((one) => sentOutcome(copy.recipients[0] ?? '', one)),
      ...local.map((one) => outcomeOf(delivered(one))),
    ],
  }
}

/** Judges a held copy afresh, since its sender may have paid or come to be trusted. */
export async function reviewHeld(
  parts: Parts,
  copy: Passing,
  { deadline, proven }: CopyStage & { state: 'held' },
): Promise<Review> {
  const { context, config, judge, marks } = parts
  const now = context.clock()
  const assessments = await judge.assess(copy, proven ? async () => true : judge.proofOf(copy))
  const rulings = assessments.map((one) => applyPolicy(config, copy.arrival, one))
  const fields = marks.fieldsFor(copy, rulings)
  const unpaid = rulings.find(({ action }) => action !== 'deliver')
  if (!unpaid) return { next: 'go', stage: { state: 'ready', fields }, outcomes: rulings.map(outcomeOf) }
  if (now < deadline) return { next: 'wait', due: Math.min(deadline, now + nextLook(unpaid)) }

  // What we could not check may well have paid, and a fault of ours must not lose it.
  const fate =
    unpaid.verdict.result === 'temperror' && config.policy.unpaid === 'discard'
      ? 'junk'
      : config.policy.unpaid
  const outcomes = [{ ...outcomeOf(unpaid), action: fate, why: 'nobody paid for it in time' }]
  if (fate === 'discard') return { next: 'discard', outcomes }
  return {
    next: 'go',
    stage: { state: 'ready', fields: fate === 'junk' ? [...new Set([...fields, JUNK])] : fields },
    outcomes,
  }
}
