import { type Hash, hashShape } from './hash.ts'
import type { Key } from './keys.ts'
import { type Release, releaseShape } from './pledge.ts'
import { record } from './wire.ts'

/** The label on something that goes straight to the ISP that a message came from. */
export interface Addressed {
  readonly origin: Key
  /** The sender's domain, under which the directory has the origin's addresses. */
  readonly domain: string
}

/** A release as it travels. The bond's id lets the origin find the pledge. */
export interface BondRelease {
  readonly bond: Hash
  readonly release: Release
}

export const bondReleaseShape = record<BondRelease>({ bond: hashShape, release: releaseShape })
