import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { canonicalAddress, canonicalDomain } from './address.ts'
import { fingerprint, type Key } from './keys.ts'
import type { Network } from './network.ts'
import {
  BOUND_LIFE,
  checkLife,
  extensionValue,
  MAX_STAMP_BYTES,
  mintCommand,
  parseStamp,
  type Stamp,
  stampDate,
  workOf,
  worth,
} from './stamp.ts'
import { text } from './wire.ts'
import type { Order } from './work/work.ts'

/** A user stamp names a sender's address, a domain stamp the ISP's own domain, and a pool stamp `POOL`. */
export type StampRole = 'user' | 'domain' | 'pool'

/** The resource of a pool stamp. It is neither an address nor a domain, so no stamp can have two roles. */
export const POOL = '+pool'

/** A stamp that is worth something to one ISP key alone. */
export interface BoundStamp {
  readonly text: string
  /** The address or the domain, in its canonical spelling, or `POOL`. */
  readonly owner: string
  readonly expires: Seconds
}

export const stampShape = text(MAX_STAMP_BYTES)

const ROLES = {
  user: { owner: canonicalAddress, expected: 'a mail address', bits: 'userBits' },
  domain: { owner: canonicalDomain, expected: 'a domain', bits: 'domainBits' },
  pool: { owner: (text: string) => (text === POOL ? POOL : undefined), expected: POOL, bits: 'userBits' },
} as const

/** The stamp that this key needs for this address or domain. */
export function orderFor(network: Network, key: Key, role: StampRole, owner: string, now: Seconds): Order {
  return {
    work: network.work.name,
    resource: owner,
    bits: network[ROLES[role].bits],
    date: stampDate(now),
    extension: `poebond=${fingerprint(key)}`,
  }
}

export async function checkBoundStamp(
  network: Network,
  key: Key,
  role: StampRole,
  stampText: string,
  now: Seconds,
): Promise<BoundStamp | Refusal> {
  const stamp = parseStamp(stampText)
  if (stamp instanceof Refusal) return stamp
  const owner = ROLES[role].owner(stamp.resource)
  if (owner === undefined) {
    const detail = `"${stamp.resource}" in a ${role} stamp is not ${ROLES[role].expected}`
    return new Refusal('wrong-resource', detail)
  }
  const withRemedy = ({ reason, detail }: Refusal): Refusal => {
    const command = mintCommand(orderFor(network, key, role, stamp.resource, now))
    return new Refusal(reason, `${detail}. To mint one that passes: ${command}`)
  }
  if (extensionValue(stamp, 'poebond') !== fingerprint(key)) {
    return withRemedy(new Refusal('wrong-key', `the ${role} stamp is not bound to the ISP's key`))
  }
  const expires = checkLife(stamp, BOUND_LIFE, now)
  if (expires instanceof Refusal) return expires
  const shortfall = await checkWork(network, role, stamp)
  return shortfall ? withRemedy(shortfall) : { text: stampText, owner, expires }
}

async function checkWork(network: Network, role: StampRole, stamp: Stamp): Promise<Refusal | undefined> {
  if (workOf(stamp) !== network.work.name) {
    const detail = `the ${role} stamp's work is ${workOf(stamp)}, and this network asks for ${network.work.name}`
    return new Refusal('wrong-work', detail)
  }
  const needed = network[ROLES[role].bits]
  const claimed = stamp.claimedBits ?? 0
  // The claim is looked at first, because a hash may be costly.
  const bits = claimed < needed ? claimed : worth(stamp, await network.work.zeroBits(stamp.text))
  if (bits >= needed) return undefined
  return new Refusal('weak', `the ${role} stamp is worth ${bits} bits, and this network asks for ${needed}`)
}
