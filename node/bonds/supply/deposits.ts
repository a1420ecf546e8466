import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, canonicalDomain } from '../../../bonds/address.ts'
import { orderFor, POOL, type StampRole } from '../../../bonds/bound-stamp.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Context } from '../../context.ts'
import type { StampTaker } from '../../postage/earning/stamps.ts'
import type { Runtime } from '../../runtime.ts'
import type { Ledger } from '../ledger.ts'

const NO_POOL = new Refusal('not-configured', 'this node keeps no pool: minting.pool_at_risk is 0')

/** What to mint for an address or a domain of this ISP. */
export function orderForOwner(
  { network, signer, clock }: Context,
  role: StampRole,
  owner: string,
): Order | Refusal {
  if (!owner.includes(':')) return orderFor(network, signer.key, role, owner, clock())
  return new Refusal('wrong-resource', 'a stamp cannot name an address that has a colon in it')
}

/** Says what to mint for the pool or one of our users or domains, and takes in the result, wherever it was minted. */
export function depositsInto(
  { pool, wallet, domainStamps }: Ledger,
  { context, senders }: Pick<Runtime, 'context' | 'senders'>,
  gotDomainStamp: () => void,
): StampTaker {
  function identify(resource: string): { role: StampRole; owner: string } | Refusal {
    if (resource === POOL) return pool.isOpen ? { role: 'pool', owner: POOL } : NO_POOL
    const role = resource.includes('@') ? 'user' : 'domain'
    const owner = role === 'user' ? canonicalAddress(resource) : canonicalDomain(resource)
    if (owner === undefined)
      return new Refusal('wrong-resource', `"${resource}" is no mail address or domain`)
    return senders.checkServed(owner) ?? { role, owner }
  }

  return {
    orderFor(resource) {
      const ours = identify(resource)
      if (ours instanceof Refusal) return ours
      return ours.role === 'pool' ? pool.order() : orderForOwner(context, ours.role, ours.owner)
    },
    async take(stamp) {
      const parsed = parseStamp(stamp)
      const ours = parsed instanceof Refusal ? parsed : identify(parsed.resource)
      if (ours instanceof Refusal) return ours
      if (ours.role !== 'domain') {
        const taken = await (ours.role === 'pool' ? pool.add(stamp) : wallet.add({ kind: 'stamp', stamp }))
        return taken instanceof Refusal ? taken : { ...ours, expires: taken.bond.expires, added: taken.added }
      }
      const taken = await domainStamps.add(stamp)
      if (taken instanceof Refusal) return taken
      gotDomainStamp()
      return { ...ours, expires: taken.stamp.expires, added: taken.added }
    },
  }
}
