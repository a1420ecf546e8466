import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { type BoundStamp, checkBoundStamp, stampShape } from './bound-stamp.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Network, signClaim, verifyClaim } from './network.ts'
import { orAbsent, record } from './wire.ts'

/** An ISP's word that a host speaks for it, with the domain stamp that lets the host publish. */
export interface Membership {
  readonly key: Key
  readonly signature: Signature
  /** Absent while a new ISP mints its first. Its host can listen, and nothing more. */
  readonly domainStamp: string | undefined
}

export const membershipShape = record<Membership>({
  key: keyShape,
  signature: signatureShape,
  domainStamp: orAbsent(stampShape),
})

/** `host` is the binary form of a libp2p peer id. */
export function certifyHost(network: Network, signer: Signer, host: Uint8Array): Signature {
  return signClaim(network, signer, ['host', host])
}

export function checkHost(
  network: Network,
  { key, signature }: Membership,
  host: Uint8Array,
): Refusal | undefined {
  if (verifyClaim(network, key, ['host', host], signature)) return undefined
  return new Refusal('bad-signature', 'the ISP key did not certify this host')
}

/** Whether this host may publish. If so, the domain stamp that gives it the right. */
export async function checkMember(
  network: Network,
  membership: Membership,
  host: Uint8Array,
  now: Seconds,
): Promise<BoundStamp | Refusal> {
  const { key, domainStamp } = membership
  if (domainStamp === undefined) return new Refusal('no-domain-stamp', 'the ISP shows no domain stamp')
  return checkHost(network, membership, host) ?? checkBoundStamp(network, key, 'domain', domainStamp, now)
}
