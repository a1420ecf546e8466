import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { checkBoundStamp, stampShape } from './bound-stamp.ts'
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
  const stamp = await checkBoundStamp(network, key, 'user', backing.stamp, now)
  if (stamp instanceof Refusal) return stamp
  return { id: hashOf('stamp-bond', stamp.text), owner: stamp.owner, expires: stamp.expires, backing }
}
