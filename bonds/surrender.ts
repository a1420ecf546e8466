import { Refusal } from '../base/refusal.ts'
import { isoTime, type Seconds } from '../base/time.ts'
import { type Hash, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import type { Pledge } from './pledge.ts'
import { SKEW } from './window.ts'
import { record, time } from './wire.ts'

/** An origin's word that no pledge of this bond begins after this time. A pledge that does convicts it. */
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

export function checkSurrender(
  network: Network,
  { origin, bond, after, signature }: Surrender,
): Refusal | undefined {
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
  if (surrender.origin !== pledge.origin || surrender.bond !== pledge.bond)
    return new Refusal('no-surrender', 'the surrender is of another bond')
  if (now + SKEW < surrender.after)
    return new Refusal(
      'premature',
      `the surrender is dated ${isoTime(surrender.after)}; one of the clocks is wrong`,
    )
  return checkSurrender(network, surrender)
}
