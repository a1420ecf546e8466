import { Refusal } from '../base/refusal.ts'
import { HOUR, type Seconds } from '../base/time.ts'
import { type Hash, hashOf, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim, verifyClaimAside } from './network.ts'
import { BOUND_LIFE, GRACE } from './stamp.ts'
import { type Window, windowFrom } from './window.ts'
import { convert, list, record, time } from './wire.ts'

/** What an ISP signs each time that it puts a bond at risk. */
interface PledgeTerms {
  readonly origin: Key
  readonly bond: Hash
  readonly bondExpires: Seconds
  /** The recipient's ISP, which alone can release or revoke the pledge. */
  readonly receiver: Key
  readonly window: Window
  /** Ties the pledge to one recipient and one message, and gives away neither. */
  readonly tag: Hash
  /** The release of each earlier pledge of this bond whose window is not over. */
  readonly releases: readonly Release[]
}

export interface Pledge extends PledgeTerms {
  /** A hash of the terms, never of the signature: terms signed twice are still one pledge. */
  readonly id: Hash
  readonly signature: Signature
}

/** A receiver's word that the message was not spam, which frees the bond before its window ends. */
export interface Release {
  readonly pledge: Hash
  readonly signature: Signature
}

const MAX_CARRIED_RELEASES = 4

export const releaseShape = record<Release>({ pledge: hashShape, signature: signatureShape })

const termsShape = record<PledgeTerms>({
  origin: keyShape,
  bond: hashShape,
  bondExpires: time,
  receiver: keyShape,
  window: record<Window>({ from: time, until: time }),
  tag: hashShape,
  releases: list(releaseShape, MAX_CARRIED_RELEASES),
})

export const pledgeShape = convert(
  record({ terms: termsShape, signature: signatureShape }),
  ({ terms, signature }): Pledge => ({ ...terms, id: idOf(terms), signature }),
  (pledge) => ({ terms: pledge, signature: pledge.signature }),
)

function idOf(terms: PledgeTerms): Hash {
  return hashOf('terms', termsShape.write(terms))
}

const pledged = (id: Hash): Claim => ['pledge', hashShape.write(id)]
const released = (id: Hash): Claim => ['release', hashShape.write(id)]

export function signPledge(network: Network, signer: Signer, offer: Omit<PledgeTerms, 'origin'>): Pledge {
  const terms = { ...offer, origin: signer.key }
  const id = idOf(terms)
  return { ...terms, id, signature: signClaim(network, signer, pledged(id)) }
}

/** Whether the origin signed this pledge, for a full window that the bond outlives. */
export function checkPledge(network: Network, pledge: Pledge): Refusal | undefined {
  const { origin, id, signature } = pledge
  return checkTerms(pledge) ?? checkSigned(network, verifyClaim(network, origin, pledged(id), signature))
}

/** The same, for mail. Gossip does not use it, so that a conviction never queues behind mail for a thread. */
export async function checkPledgeAside(network: Network, pledge: Pledge): Promise<Refusal | undefined> {
  const { origin, id, signature } = pledge
  return (
    checkTerms(pledge) ??
    checkSigned(network, await verifyClaimAside(network, origin, pledged(id), signature))
  )
}

function checkTerms({ window: { from, until }, bondExpires }: PledgeTerms): Refusal | undefined {
  if (until !== windowFrom(from).until)
    return new Refusal('bad-window', 'the window is not two business days')
  if (bondExpires < until) return new Refusal('bad-window', 'the bond expires inside the window')
  if (bondExpires > from + GRACE + BOUND_LIFE) return new Refusal('bad-window', 'no bond lasts that long')
  return undefined
}

function checkSigned({ name }: Network, isSigned: boolean): Refusal | undefined {
  if (isSigned) return undefined
  return new Refusal('bad-signature', `the pledge was not signed by its origin for the network "${name}"`)
}

export function signRelease(network: Network, signer: Signer, pledge: Hash): Release {
  return { pledge, signature: signClaim(network, signer, released(pledge)) }
}

/** The one test of a release, used by the wallet that relies on it and by everyone who judges that wallet. */
export function isReleaseOf(
  network: Network,
  release: Release,
  pledge: Pick<Pledge, 'id' | 'receiver'>,
): boolean {
  return (
    release.pledge === pledge.id &&
    verifyClaim(network, pledge.receiver, released(pledge.id), release.signature)
  )
}

/** What an origin remembers of a pledge that it made. */
export interface Use {
  readonly id: Hash
  readonly receiver: Key
  readonly window: Window
  readonly release?: Release
}

/** The wait after a window closes in silence, for a last-minute revocation to arrive. */
export const SETTLING_TIME = HOUR

/**
 * The earliest time at which a bond with these uses may be pledged again. That is never before its
 * last use began, whatever the clock says, so a use that has ended can be forgotten for good.
 */
export function freeAt(uses: readonly Use[]): Seconds {
  const settled = uses.map(({ window, release }) => (release ? window.from : window.until + SETTLING_TIME))
  const endings = uses.map((use) => use.window.until).sort((a, b) => b - a)
  return Math.max(0, ...settled, endings[MAX_CARRIED_RELEASES] ?? 0)
}

/** The uses that a pledge beginning at `from` overlaps. If the bond is free, each has its release. */
export function stillOpen(uses: readonly Use[], from: Seconds): Use[] {
  return uses.filter((use) => use.window.until > from)
}
