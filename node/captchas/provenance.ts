import type { Backing } from '../../bonds/bond.ts'
import { captchaBondId, captchaExpiry } from '../../bonds/captcha.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Pledge } from '../../bonds/pledge.ts'
import { type Reader, scan, type Transaction, table } from '../store/store.ts'

// Gossip names a bond by a hash, and says nothing of what backs it. So a node can trace a revocation or a
// conviction to an authority only where it has seen the CAPTCHA itself: in mail, or solved here.

/** By origin, then bond. */
const provenance = table<{ authority: Key; origin: Key }>('captcha-provenance')

const keyOf = (origin: Key, bond: Hash): string => `${origin}/${bond}`

/** What the node has learned of all bonds, whatever backs them. */
export interface BondRecords {
  /** The pledge of each revocation that it holds. */
  revoked(): AsyncIterable<Pledge>
  isConvicted(key: Key): Promise<boolean>
}

/** What has become of one authority's CAPTCHAs, among the unexpired ones that this node has seen. */
export interface AuthorityCounts {
  readonly bonds: number
  readonly revoked: number
  /** The convicted ISP keys that it had issued to. */
  readonly convicted: readonly Key[]
}

/** Remembers which authority issued a bond's CAPTCHA, if it has one. The caller has checked the backing. */
export function noteProvenance(transaction: Transaction, origin: Key, backing: Backing): void {
  if (backing.kind !== 'captcha') return
  const { imprint } = backing.captcha
  const key = keyOf(origin, captchaBondId(imprint))
  transaction.put(provenance, key, { authority: imprint.authority, origin }, captchaExpiry(imprint))
}

/** Counted afresh each time, so it does not matter whether a bond or its revocation came first. */
export async function countByAuthority(
  reader: Reader,
  records: BondRecords,
): Promise<Map<Key, AuthorityCounts>> {
  const seen = new Map<Key, { bonds: number; origins: Set<Key>; revoked: Set<string> }>()
  for await (const [, { authority, origin }] of scan(reader, provenance)) {
    const tally = seen.get(authority) ?? { bonds: 0, origins: new Set(), revoked: new Set() }
    seen.set(authority, tally)
    tally.bonds++
    tally.origins.add(origin)
  }
  for await (const { origin, bond } of seen.size > 0 ? records.revoked() : []) {
    const known = await reader.get(provenance, keyOf(origin, bond))
    if (known) seen.get(known.authority)?.revoked.add(keyOf(origin, bond))
  }
  const counts = new Map<Key, AuthorityCounts>()
  for (const [authority, { bonds, origins, revoked }] of seen) {
    const convicted: Key[] = []
    for (const origin of origins) if (await records.isConvicted(origin)) convicted.push(origin)
    counts.set(authority, { bonds, revoked: revoked.size, convicted })
  }
  return counts
}
