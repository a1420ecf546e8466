import type { Hash } from './hash.ts'
import type { Key } from './keys.ts'
import type { Release } from './pledge.ts'

/** A release on its way to the ISP that made the pledge. */
export interface Parcel {
  readonly origin: Key
  /** The sender's domain, under which the directory has the origin's addresses. */
  readonly domain: string
  readonly bond: Hash
  readonly release: Release
}
