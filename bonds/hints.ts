import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { type BoundStamp, checkBoundStamp, stampShape } from './bound-stamp.ts'
import { isSurrender, type Signed } from './conflict.ts'
import { type Hash, hashOf, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { isReleaseOf, type Pledge, type Release } from './pledge.ts'
import { checkBegun, overlap, type Window, windowFrom } from './window.ts'
import { hex, list, record, time } from './wire.ts'

/** A sighting in 29 bytes. It proves nothing, and only tells whoever holds a clashing pledge where to send it. */
export interface Hint {
  /** The bond's mark. */
  readonly bond: string
  /** The start of the pledge's id: too long for an origin to find two pledges that share it. */
  readonly pledge: string
  readonly from: Seconds
}

/** "We were sent these pledges", signed by their receiver. */
export interface Hints {
  readonly kind: 'hints'
  readonly key: Key
  readonly domainStamp: string
  readonly hints: readonly Hint[]
  readonly signature: Signature
}

export const MAX_HINTS = 64

const hintList = list(record<Hint>({ bond: hex(8), pledge: hex(12), from: time }), MAX_HINTS)

export const hintsShape = record<Omit<Hints, 'kind'>>({
  key: keyShape,
  domainStamp: stampShape,
  hints: hintList,
  signature: signatureShape,
})

type OfBond = Pick<Pledge, 'origin' | 'bond'>

/** A bond id means nothing apart from the key that pledged it, so this names both. */
export function bondName({ origin, bond }: OfBond): string {
  return hashOf('bond-name', keyShape.write(origin), hashShape.write(bond)).slice(0, 32)
}

/** Enough to look a bond up by, and too little to refuse mail on. */
export function bondMark(of: OfBond): string {
  return bondName(of).slice(0, 16)
}

export function hintOf(pledge: Pledge): Hint {
  return { bond: bondMark(pledge), pledge: pledge.id.slice(0, 24), from: pledge.window.from }
}

const hinted = (hints: readonly Hint[]): Claim => ['hints', hintList.write(hints)]

export function signHints(
  network: Network,
  signer: Signer,
  domainStamp: string,
  hints: readonly Hint[],
): Hints {
  const signature = signClaim(network, signer, hinted(hints))
  return { kind: 'hints', key: signer.key, domainStamp, hints, signature }
}

export function hintsId({ key, hints }: Hints): Hash {
  return hashOf('hints-id', keyShape.write(key), hintList.write(hints))
}

/** The last of the pledges' windows to begin, and so to end. */
export function lastWindow({ hints }: Hints): Window {
  return windowFrom(Math.max(0, ...hints.map(({ from }) => from)))
}

/** Whether a member signed them, and they matter now. If so, that member's domain stamp. */
export async function checkHints(
  network: Network,
  statement: Hints,
  now: Seconds,
): Promise<BoundStamp | Refusal> {
  const { key, domainStamp, hints, signature } = statement
  const window = lastWindow(statement)
  if (window.until <= now) return new Refusal('expired', 'the hints no longer matter')
  const early = checkBegun(window, now)
  if (early) return early
  if (verifyClaim(network, key, hinted(hints), signature))
    return checkBoundStamp(network, key, 'domain', domainStamp, now)
  return new Refusal('bad-signature', 'the hints were not signed by the key that they name')
}

/**
 * Whether the pledge that this receiver hints at would conflict with a pledge or surrender of the same bond. It
 * cannot tell if the hinted one carries the other's release: the other's receiver knows whether it gave one.
 */
export function clashes(network: Network, hint: Hint, receiver: Key, other: Signed): boolean {
  if (hint.bond !== bondMark(other)) return false
  if (isSurrender(other)) return other.after < hint.from
  const frees = (release: Release): boolean =>
    release.pledge.startsWith(hint.pledge) && isReleaseOf(network, release, { id: release.pledge, receiver })
  return (
    !other.id.startsWith(hint.pledge) &&
    overlap(windowFrom(hint.from), other.window) &&
    !other.releases.some(frees)
  )
}
