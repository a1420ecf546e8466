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
import { type Hash, hashOf, hashShape } from './hash.ts'
import type { Key } from './keys.ts'
import type { Network } from './network.ts'
import { pledgeShape } from './pledge.ts'
import { parseStamp, workOf } from './stamp.ts'
import type { Exhibit } from './statement.ts'
import type { Grade, Tariff } from './tariff.ts'
import { cborField } from './versioned-field.ts'
import { bytes, record, text, union } from './wire.ts'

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

/** The grade that a backing claims. `appraise` says whether that is true. */
export function gradeOf(backing: Backing): Grade {
  if (backing.kind === 'captcha') return 'captcha'
  const stamp = parseStamp(backing.stamp)
  if (stamp instanceof Refusal) return 'sha1:0'
  return `${workOf(stamp) === 'argon2id' ? 'argon2id' : 'sha1'}:${stamp.claimedBits ?? 0}`
}

const CAPTCHA_TOO_CHEAP = new Refusal('weak', 'a CAPTCHA is worth less than the work that this ISP asks for')

/** The bond that a backing gives to the ISP with this key. A pool stamp gives none unless one is asked for. */
export async function appraise(
  network: Network,
  key: Key,
  backing: Backing,
  now: Seconds,
  role: 'user' | 'pool' = 'user',
  tariff?: Tariff,
): Promise<Bond | Refusal> {
  if (backing.kind === 'captcha') {
    const { captcha, owner } = backing
    const { imprint } = captcha
    const bond = { id: captchaBondId(imprint), owner, expires: captchaExpiry(imprint), backing }
    return (
      checkSolvedCaptcha(network, key, captcha, now) ?? (tariff?.captcha === false ? CAPTCHA_TOO_CHEAP : bond)
    )
  }
  const stamp = await checkBoundStamp(network, key, role, backing.stamp, now, tariff)
  if (stamp instanceof Refusal) return stamp
  return { id: hashOf('stamp-bond', stamp.text), owner: stamp.owner, expires: stamp.expires, backing }
}

export const BOND_FIELD = 'POE-Bond'
export const SALT_BYTES = 16

/** What travels with a message for one recipient. Only the pledge and the domain stamp are ever gossiped. */
export interface BondHeader extends Exhibit {
  readonly backing: Backing
  readonly salt: Uint8Array
  /** The digest of the message as it was sent, to tell an altered message from someone else's pledge. */
  readonly digest: Hash
}

const headerShape = record<BondHeader>({
  pledge: pledgeShape,
  domainStamp: stampShape,
  backing: backingShape,
  salt: bytes(SALT_BYTES),
  digest: hashShape,
})

export const { format: formatBondHeader, parse: parseBondHeader } = cborField(BOND_FIELD, 'b', headerShape)

export function tagOf(salt: Uint8Array, recipient: string, digest: Hash): Hash {
  return hashOf('tag', salt, recipient, hashShape.write(digest))
}

export function isAddressedTo({ pledge, salt, digest }: BondHeader, recipient: string): boolean {
  return pledge.tag === tagOf(salt, recipient, digest)
}

/** Whether the backing is the bond that was pledged, and belongs to the sender or to the pool of the sender's ISP. */
export async function checkBacking(
  network: Network,
  { pledge, backing }: BondHeader,
  sender: string,
  tariff?: Tariff,
): Promise<Refusal | undefined> {
  const role = isPoolBacking(backing) ? 'pool' : 'user'
  const bond = await appraise(network, pledge.origin, backing, pledge.window.from, role, tariff)
  if (bond instanceof Refusal) return bond
  if (role === 'user' && bond.owner !== sender)
    return new Refusal('wrong-resource', 'the bond belongs to another address than From')
  if (bond.id === pledge.bond && bond.expires === pledge.bondExpires) return undefined
  return new Refusal('malformed', 'the pledge describes another bond than the one that came with it')
}
