import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, canonicalDomain } from '../../../bonds/address.ts'
import { orderFor, POOL, type StampRole } from '../../../bonds/bound-stamp.ts'
import { parseStamp } from '../../../bonds/stamp.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Senders } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import type { StampReceipt, StampTaker } from '../../postage/earning/stamps.ts'
import type { Ledger } from '../ledger.ts'

const NO_POOL = new Refusal('not-configured', 'this node keeps no pool: minting.pool_at_risk is 0')

/** Says what to mint for the pool or one of our users or domains, and takes in the result, wherever it was minted. */
export class Deposits implements StampTaker {
  readonly #context: Context
  readonly #ledger: Ledger
  readonly #senders: Senders
  readonly #gotDomainStamp: () => void

  constructor(context: Context, ledger: Ledger, senders: Senders, gotDomainStamp: () => void) {
    this.#context = context
    this.#ledger = ledger
    this.#senders = senders
    this.#gotDomainStamp = gotDomainStamp
  }

  orderFor(resource: string): Order | Refusal {
    const { network, signer, clock } = this.#context
    const ours = this.#identify(resource)
    if (ours instanceof Refusal) return ours
    if (ours.role === 'pool') return this.#ledger.pool.order()
    if (!ours.owner.includes(':')) return orderFor(network, signer.key, ours.role, ours.owner, clock())
    return new Refusal('wrong-resource', 'a stamp cannot name an address that has a colon in it')
  }

  async take(stampText: string): Promise<StampReceipt | Refusal> {
    const stamp = parseStamp(stampText)
    const ours = stamp instanceof Refusal ? stamp : this.#identify(stamp.resource)
    if (ours instanceof Refusal) return ours
    if (ours.role !== 'domain') {
      const { pool, wallet } = this.#ledger
      const taken = await (ours.role === 'pool'
        ? pool.add(stampText)
        : wallet.add({ kind: 'stamp', stamp: stampText }))
      return taken instanceof Refusal ? taken : { ...ours, expires: taken.bond.expires, added: taken.added }
    }
    const taken = await this.#ledger.domainStamps.add(stampText)
    if (taken instanceof Refusal) return taken
    this.#gotDomainStamp()
    return { ...ours, expires: taken.stamp.expires, added: taken.added }
  }

  #identify(resource: string): { role: StampRole; owner: string } | Refusal {
    if (resource === POOL) return this.#ledger.pool.isOpen ? { role: 'pool', owner: POOL } : NO_POOL
    const role = resource.includes('@') ? 'user' : 'domain'
    const owner = role === 'user' ? canonicalAddress(resource) : canonicalDomain(resource)
    if (owner === undefined)
      return new Refusal('wrong-resource', `"${resource}" is no mail address or domain`)
    return this.#senders.checkServed(owner) ?? { role, owner }
  }
}
