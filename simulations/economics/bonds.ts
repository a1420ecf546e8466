import { BOND_SECONDS, BOND_USES, costByFormula } from '../../bonds/price.ts'
import { levers, meets, type ParameterRange } from './search.ts'

/** A spammer who obeys every rule, and reuses a bond until it is revoked or expires. */
export interface Bonded {
  /** The work for one bond. */
  readonly bondSeconds: number
  /** The messages that it can cover before it expires. */
  readonly uses: number
  /** The chance that a complaint revokes a message's bond. */
  readonly complaintRate: number
  /** The share of the others that the receiver takes as its toll. */
  readonly toll: number
}

/** Taylor and Herath's bond, used for two business days at a time for a year. */
export const USUAL_BOND: Bonded = {
  bondSeconds: BOND_SECONDS,
  uses: BOND_USES,
  complaintRate: 0.001,
  toll: 0,
}

export const BOND_SPANS = {
  bondSeconds: { weakest: 0, strongest: 1e12, isWhole: false },
  uses: { weakest: 1e9, strongest: 1, isWhole: true },
  complaintRate: { weakest: 0, strongest: 1, isWhole: false },
  toll: { weakest: 0, strongest: 1, isWhole: false },
} satisfies Record<keyof Bonded, ParameterRange>

export function secondsPerMessage({ bondSeconds, complaintRate, toll, uses }: Bonded): number {
  return costByFormula(bondSeconds, complaintRate + toll * (1 - complaintRate), uses)
}

/** The values at which a message costs a spammer at least this many seconds. */
export function bondWaysTo(target: number, model: Bonded): Record<keyof Bonded, number | null> {
  return levers(model, BOND_SPANS, (changed) => meets(secondsPerMessage(changed), target))
}
