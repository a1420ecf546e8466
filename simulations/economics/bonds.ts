import { levers, meets, type ParameterRange } from './search.ts'

/** A spammer who obeys every rule, and reuses a bond until it is revoked or expires. */
export interface Bonded {
  /** The work for one bond. */
  readonly bondSeconds: number
  /** The messages that it can cover before it expires. */
  readonly uses: number
  /** The chance that a message has its bond revoked. */
  readonly complaintRate: number
}

/** Taylor and Herath's bond, used for two business days at a time for a year. */
export const USUAL_BOND: Bonded = { bondSeconds: 700, uses: 130, complaintRate: 0.001 }

export const BOND_SPANS = {
  bondSeconds: { weakest: 0, strongest: 1e12, isWhole: false },
  uses: { weakest: 1e9, strongest: 1, isWhole: true },
  complaintRate: { weakest: 0, strongest: 1, isWhole: false },
} satisfies Record<keyof Bonded, ParameterRange>

/** What a message costs if its bond has this many uses in it, and each ends in a revocation with chance `p`. */
export function costByFormula(bondSeconds: number, p: number, uses: number): number {
  return p === 0 ? bondSeconds / uses : (bondSeconds * p) / -Math.expm1(uses * Math.log1p(-p))
}

export function secondsPerMessage({ bondSeconds, complaintRate, uses }: Bonded): number {
  return costByFormula(bondSeconds, complaintRate, uses)
}

/** The values at which a message costs a spammer at least this many seconds. */
export function bondWaysTo(target: number, model: Bonded): Record<keyof Bonded, number | null> {
  return levers(model, BOND_SPANS, (changed) => meets(secondsPerMessage(changed), target))
}
