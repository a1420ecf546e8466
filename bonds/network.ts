import { labelled } from './hash.ts'
import {
  type Key,
  type Signature,
  type Signer,
  type Verify,
  type VerifyAside,
  verifyEd25519,
  verifyEd25519Aside,
} from './keys.ts'
import { argon2idWork } from './work/argon2id.ts'
import { sha1 } from './work/sha1.ts'
import type { Work, WorkName } from './work/work.ts'

/** What the nodes of one network agree on. */
export interface Network {
  /** Covered by every signature, so nothing signed for one network counts in another. */
  readonly name: string
  readonly work: Work
  readonly userBits: number
  readonly domainBits: number
  readonly verify: Verify
  /** For arriving mail, whose signatures would otherwise take two fifths of a busy node's main thread. */
  readonly verifyAside: VerifyAside
  /** Whose CAPTCHAs this node takes. Nodes may differ in this alone: no statement's truth depends on it. */
  readonly authorities: ReadonlySet<Key>
}

export const WORKS: Record<WorkName, Work> = { sha1, argon2id: argon2idWork }

export const PROFILES = {
  hashcash: { work: sha1, userBits: 31, domainBits: 40 },
  argon2: { work: argon2idWork, userBits: 13, domainBits: 22 },
  test: { work: sha1, userBits: 10, domainBits: 16 },
} as const

export type Profile = keyof typeof PROFILES

/** A network with a profile's figures. Unless it is given a name, it takes the profile's. */
export function networkOf(profile: Profile, overrides: Partial<Omit<Network, 'verifyAside'>> = {}): Network {
  const { work, userBits, domainBits } = PROFILES[profile]
  const { verify } = overrides
  return {
    name: overrides.name ?? profile,
    work: overrides.work ?? work,
    userBits: overrides.userBits ?? userBits,
    domainBits: overrides.domainBits ?? domainBits,
    verify: verify ?? verifyEd25519,
    verifyAside: verify ? async (...signed) => verify(...signed) : verifyEd25519Aside,
    authorities: overrides.authorities ?? new Set(),
  }
}

/** What a signature says: its kind, then the particulars. */
export type Claim = readonly [label: string, ...parts: unknown[]]

function signedBytes(network: Network, [label, ...parts]: Claim): Uint8Array {
  return labelled(label, [network.name, ...parts])
}

export function signClaim(network: Network, signer: Signer, claim: Claim): Signature {
  return signer.sign(signedBytes(network, claim))
}

export function verifyClaim(network: Network, key: Key, claim: Claim, signature: Signature): boolean {
  return network.verify(key, signedBytes(network, claim), signature)
}

export function verifyClaimAside(
  network: Network,
  key: Key,
  claim: Claim,
  signature: Signature,
): Promise<boolean> {
  return network.verifyAside(key, signedBytes(network, claim), signature)
}

/**
 * The additions to version 1 of the protocol that this node takes. It says so to whoever asks, and is
 * itself sent only what it has said.
 */
export const FEATURES = ['content-digest', 'pool-bonds', 'surrenders', 'hints', 'plain-addresses'] as const

export type Feature = (typeof FEATURES)[number]
