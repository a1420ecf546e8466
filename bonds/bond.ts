import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { checkBoundStamp, POOL, stampShape } from './bound-stamp.ts'
import {
  captchaBondId,
  captchaExpiry,
  checkSolvedCaptcha,
  type SolvedCaptcha,
  solvedCaptchaShape,
} from './captcha.ts'
import { type Hash, hashOf } from './hash.ts'
import type { Key } from './keys.ts'
import type { Network } from './network.ts'
import { parseStamp } from './stamp.ts'
import { record, text, union } from './wire.ts'

/** The proof of effort behind a bond. */
export type Backing =
  | { readonly kind: 'stamp'; readonly stamp: string }
  /** An authority cannot know who will solve a CAPTCHA, so the ISP names the owner. That is no part of the id. */
  | { readonly kind: 'captcha'; readonly captcha: SolvedCaptcha; readonly owner: string }

/** Room for the longest local part and domain in UTF-8. */
const MAX_OWNER_BYTES = 1024

export const backingShape = union<Backing>({
  stamp: record({ stamp: stampShape }),
  captcha: record({ captcha: solvedCaptchaShape, owner: text(MAX_OWNER_BYTES) }),
})

export interface Bond {
  readonly id: Hash
  /** The one address whose mail it can cover, or `POOL`. */
  readonly owner: string
  readonly expires: Seconds
  readonly backing: Backing
}

/** Whether it claims to be a pool bond, which pays for any sender whose domain publishes the ISP's key. */
export function isPoolBacking(backing: Backing): boolean {
  const stamp = backing.kind === 'stamp' && parseStamp(backing.stamp)
  return stamp !== false && !(stamp instanceof Refusal) && stamp.resource === POOL
}

/** The bond that a backing gives to the ISP with this key. A pool stamp gives none unless one is asked for. */
export async function appraise(
  network: Network,
  key: Key,
  backing: Backing,
  now: Seconds,
  role: 'user' | 'pool' = 'user',
): Promise<Bond | Refusal> {
  if (backing.kind === 'captcha') {
    const { captcha, owner } = backing
    const bond = {
      id: captchaBondId(captcha.imprint),
      owner,
      expires: captchaExpiry(captcha.imprint),
      backing,
    }
    return checkSolvedCaptcha(network, key, captcha, now) ?? bond
  }
  const stamp = await checkBoundStamp(network, key, role, backing.stamp, now)
  if (stamp instanceof Refusal) return stamp
  return { id: hashOf('stamp-bond', stamp.text), owner: stamp.owner, expires: stamp.expires, backing }
}
