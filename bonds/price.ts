import { PROFILES, type Profile } from './network.ts'

/** Prices are in seconds of Taylor and Herath's notebook, on which a user stamp of 31 bits took this long. */
export const BOND_SECONDS = 700

/** The windows of two business days in a bond's year. */
export const BOND_USES = 130

/** The work of a stamp, where the profile's own user stamp counts as one bond's. */
export function stampSeconds(bits: number, profile: Profile = 'hashcash'): number {
  return BOND_SECONDS * 2 ** (bits - PROFILES[profile].userBits)
}

/** What a message costs if its bond has this many uses in it, and each ends in a revocation with chance `p`. */
export function costByFormula(bondSeconds: number, p: number, uses: number): number {
  return p === 0 ? bondSeconds / uses : (bondSeconds * p) / -Math.expm1(uses * Math.log1p(-p))
}
