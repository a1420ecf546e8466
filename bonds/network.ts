import { labelled } from './hash.ts'
import { type Key, type Signature, type Signer, type Verify, verifyEd25519 } from './keys.ts'
import { argon2idWork } from './work/argon2id.ts'
import { sha1 } from './work/sha1.ts'
import type { Work } from './work/work.ts'

/** What the nodes of one network agree on. */
export interface Network {
  /** Covered by every signature, so nothing signed for one network counts in another. */
  readonly name: string
  readonly work: Work
  readonly userBits: number
  readonly domainBits: number
  readonly verify: Verify
  /** Whose CAPTCHAs this node takes. Nodes may differ in this alone: no statement's truth depends on it. */
  readonly authorities: ReadonlySet<Key>
}

export const PROFILES = {
  hashcash: { work: sha1, userBits: 31, domainBits: 40 },
  argon2: { work: argon2idWork, userBits: 13, domainBits: 22 },
  test: { work: sha1, userBits: 10, domainBits: 16 },
} as const

export type Profile = keyof typeof PROFILES

/** A network with a profile's figures. Unless it is given a name, it takes the profile's. */
export function networkOf(profile: Profile, overrides: Partial<Network> = {}): Network {
  const { work, userBits, domainBits } = PROFILES[profile]
  return {
    name: overrides.name ?? profile,
    work: overrides.work ?? work,
    userBits: overrides.userBits ?? userBits,
    domainBits: overrides.domainBits ?? domainBits,
    verify: overrides.verify ?? verifyEd25519,
    authorities: overrides.authorities ?? new Set(),
  }
}

/** What a signature says: its kind, then the particulars. */
export type Claim = readonly [label: string, ...parts: unknown[]]

export function signClaim(network: Network, signer: Signer, [label, ...parts]: Claim): Signature {
  return signer.sign(labelled(label, [network.name, ...parts]))
}

export function verifyClaim(
  network: Network,
  key: Key,
  [label, ...parts]: Claim,
  signature: Signature,
): boolean {
  return network.verify(key, labelled(label, [network.name, ...parts]), signature)
}
