import { Refusal } from '../base/refusal.ts'
import { HOUR, isoTime, MINUTE, type Seconds } from '../base/time.ts'
import { type Hash, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { checkPledge, type Pledge, pledgeShape } from './pledge.ts'
import { contains, SKEW, type Window } from './window.ts'
import { convert, record, text, time } from './wire.ts'

/** A reader's complaint, or the receiver's charge on mail that nobody welcomed. */
export type RevocationCause = 'spam' | 'toll'

/** A revocation for the origin alone. Its signature has another label than that of a gossiped one, so nobody can turn it into one. */
export interface DirectRevocation {
  readonly pledge: Pledge
  readonly at: Seconds
  readonly cause: RevocationCause
  readonly signature: Signature
}

function readCause(word: string): RevocationCause {
  if (word === 'spam' || word === 'toll') return word
  throw new Error('expected spam or toll')
}

export const directRevocationShape = record<DirectRevocation>({
  pledge: pledgeShape,
  at: time,
  cause: convert(text(16), readCause, (cause) => cause),
  signature: signatureShape,
})

type Terms = Omit<DirectRevocation, 'signature'>

const revoked = ({ pledge, at, cause }: Terms): Claim => [
  'direct-revocation',
  hashShape.write(pledge.id),
  at,
  cause,
]

export function signDirectRevocation(network: Network, signer: Signer, terms: Terms): DirectRevocation {
  return { ...terms, signature: signClaim(network, signer, revoked(terms)) }
}

export function checkDirectRevocation(network: Network, revocation: DirectRevocation): Refusal | undefined {
  return checkRevoked(network, revocation, revoked(revocation)) ?? checkPledge(network, revocation.pledge)
}

/** Whether a revocation, direct or for gossip, is dated in the window and signed by the pledge's receiver. */
export function checkRevoked(
  network: Network,
  revocation: Omit<DirectRevocation, 'cause'>,
  claim: Claim,
): Refusal | undefined {
  const { pledge, at, signature } = revocation
  if (!contains(pledge.window, at))
    return new Refusal('bad-window', 'the revocation is dated outside the window')
  if (verifyClaim(network, pledge.receiver, claim, signature)) return undefined
  return new Refusal('bad-signature', "the revocation was not signed by the pledge's receiver")
}

/** How long a receiver waits for a surrender. Nearly every outage is shorter. */
export const SURRENDER_PATIENCE = 6 * HOUR

/**
 * When a revocation that has had no surrender is gossiped: before the bond can be pledged again, so that an
 * origin gains nothing by silence. If it can be already, the origin has a minute.
 */
export function gossipAt(window: Window, isReleased: boolean, now: Seconds, patience: Seconds): Seconds {
  const spare = isReleased ? 0 : window.until - 2 * SKEW - now
  return now + Math.min(patience, Math.max(MINUTE, spare))
}

/** An origin's promise that no pledge of this bond begins after this time. A pledge that does convicts it. */
export interface Surrender {
  readonly origin: Key
  readonly bond: Hash
  readonly after: Seconds
  readonly signature: Signature
}

export const surrenderShape = record<Surrender>({
  origin: keyShape,
  bond: hashShape,
  after: time,
  signature: signatureShape,
})

const surrendered = (bond: Hash, after: Seconds): Claim => ['surrender', hashShape.write(bond), after]

export function signSurrender(network: Network, signer: Signer, bond: Hash, after: Seconds): Surrender {
  return { origin: signer.key, bond, after, signature: signClaim(network, signer, surrendered(bond, after)) }
}

export function checkSurrender(network: Network, surrender: Surrender): Refusal | undefined {
  const { origin, bond, after, signature } = surrender
  if (verifyClaim(network, origin, surrendered(bond, after), signature)) return undefined
  return new Refusal('bad-signature', "the surrender was not signed by the bond's origin")
}

/** Whether a surrender answers the revocation of this pledge. One dated ahead would leave its bond in use. */
export function checkAnswer(
  network: Network,
  surrender: Surrender,
  pledge: Pledge,
  now: Seconds,
): Refusal | undefined {
  const { origin, bond, after } = surrender
  if (origin !== pledge.origin || bond !== pledge.bond)
    return new Refusal('no-surrender', 'the surrender is of another bond')
  if (now + SKEW < after)
    return new Refusal('premature', `the surrender is dated ${isoTime(after)}; one of the clocks is wrong`)
  return checkSurrender(network, surrender)
}
