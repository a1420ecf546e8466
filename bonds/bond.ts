import { checkBoundStamp, stampShape } from './bound-stamp.ts'
import { type Hash, hashOf } from './hash.ts'
import type { Key } from './keys.ts'
import type { Network } from './network.ts'
import { Refusal } from './refusal.ts'
import type { Seconds } from './time.ts'
import { record, union } from './wire.ts'

/** The proof of effort behind a bond. */
export type Backing = { readonly kind: 'stamp'; readonly stamp: string }

export const backingShape = union<Backing>({ stamp: record({ stamp: stampShape }) })

export interface Bond {
  readonly id: Hash
  /** The one address whose mail it can cover. */
  readonly owner: string
  readonly expires: Seconds
  readonly backing: Backing
}

/** The bond that a backing gives to the ISP with this key. */
export async function appraise(
  network: Network,
  key: Key,
  backing: Backing,
  now: Seconds,
): Promise<Bond | Refusal> {
  const stamp = await checkBoundStamp(network, key, 'user', backing.stamp, now)
  if (stamp instanceof Refusal) return stamp
  return { id: hashOf('stamp-bond', stamp.text), owner: stamp.owner, expires: stamp.expires, backing }
}
