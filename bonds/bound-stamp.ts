import { Refusal } from '../base/refusal.ts'
import type { Seconds } from '../base/time.ts'
import { canonicalAddress, canonicalDomain } from './address.ts'
import { fingerprint, type Key } from './keys.ts'
import { type Network, WORKS } from './network.ts'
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
import { type Tariff, tariffOf } from './tariff.ts'
import { text } from './wire.ts'
import { type Order, WORK_NAMES, type WorkName } from './work/work.ts'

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

/** A bond may be of either kind of work, at this `tariff`. A domain stamp is the network's alone. */
export async function checkBoundStamp(
  network: Network,
  key: Key,
  role: StampRole,
  stampText: string,
  now: Seconds,
  tariff?: Tariff,
): Promise<BoundStamp | Refusal> {
  const stamp = parseStamp(stampText)
  if (stamp instanceof Refusal) return stamp
  const owner = ROLES[role].owner(stamp.resource)
  if (owner === undefined) {
    const detail = `"${stamp.resource}" in a ${role} stamp is not ${ROLES[role].expected}`
    return new Refusal('wrong-resource', detail)
  }
  const work = (role !== 'domain' && WORK_NAMES.find((name) => name === workOf(stamp))) || network.work.name
  const bits = role === 'domain' ? network.domainBits : (tariff ?? tariffOf(network))[work]
  const withRemedy = ({ reason, detail }: Refusal): Refusal => {
    const command = mintCommand({
      ...orderFor(network, key, role, stamp.resource, now),
      ...(tariff && { work, bits }),
    })
    return new Refusal(reason, `${detail}. To mint one that passes: ${command}`)
  }
  if (extensionValue(stamp, 'poebond') !== fingerprint(key)) {
    return withRemedy(new Refusal('wrong-key', `the ${role} stamp is not bound to the ISP's key`))
  }
  const expires = checkLife(stamp, BOUND_LIFE, now)
  if (expires instanceof Refusal) return expires
  const shortfall = await checkWork(network, role, stamp, { work, bits })
  return shortfall ? withRemedy(shortfall) : { text: stampText, owner, expires }
}

async function checkWork(
  network: Network,
  role: StampRole,
  stamp: Stamp,
  { work, bits: needed }: { work: WorkName; bits: number },
): Promise<Refusal | undefined> {
  if (workOf(stamp) !== work)
    return new Refusal(
      'wrong-work',
      `the ${role} stamp's work is ${workOf(stamp)}, and this network asks for ${work}`,
    )
  const claimed = stamp.claimedBits ?? 0
  const hash = work === network.work.name ? network.work : WORKS[work]
  // The claim is looked at first, because a hash may be costly.
  const bits = claimed < needed ? claimed : worth(stamp, await hash.zeroBits(stamp.text))
  if (bits >= needed) return undefined
  const asker = role === 'domain' || needed === network.userBits ? 'this network' : 'this ISP'
  return new Refusal('weak', `the ${role} stamp is worth ${bits} bits, and ${asker} asks for ${needed}`)
}
