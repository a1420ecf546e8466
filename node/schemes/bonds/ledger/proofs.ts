import { Refusal } from '../../../../base/refusal.ts'
import { domainOf } from '../../../../bonds/address.ts'
import { type BondHeader, checkBacking } from '../../../../bonds/bond-header.ts'
import { type BoundStamp, checkBoundStamp } from '../../../../bonds/bound-stamp.ts'
import type { Key } from '../../../../bonds/keys.ts'
import { checkPledgeAside } from '../../../../bonds/pledge.ts'
import type { Context } from '../../../context.ts'
import { checkStanding } from './convictions.ts'

/** The parts of a header that have been found good. Neither time nor news can change that. */
interface Proven {
  isSigned?: true
  stamp?: BoundStamp
  /** The sender for whom the bond may pay. */
  backs?: string
}

/** Checks the signature and the work in the headers that mail brings, each header once. */
export class Proofs {
  readonly #context: Context
  readonly #keysOf: (domain: string) => Promise<readonly Key[]>
  readonly #proven = new WeakMap<BondHeader, Proven>()

  constructor(context: Context, keysOf: (domain: string) => Promise<readonly Key[]>) {
    this.#context = context
    this.#keysOf = keysOf
  }

  /** Whether an ISP in good standing, which the sender's domain vouches for, made this pledge. */
  async checkOrigin(header: BondHeader, sender: string): Promise<BoundStamp | Refusal> {
    const { origin } = header.pledge
    const refusal = (await checkStanding(this.#context.store, origin)) ?? (await this.checkSignature(header))
    if (refusal) return refusal
    if ((await this.#keysOf(domainOf(sender))).includes(origin)) return this.checkStamp(header)
    return new Refusal('unknown-key', `${domainOf(sender)} does not publish the key that signed the pledge`)
  }

  async checkSignature(header: BondHeader): Promise<Refusal | undefined> {
    const proven = this.#of(header)
    const refusal = proven.isSigned ? undefined : await checkPledgeAside(this.#context.network, header.pledge)
    if (!refusal) proven.isSigned = true
    return refusal
  }

  async checkStamp(header: BondHeader): Promise<BoundStamp | Refusal> {
    const proven = this.#of(header)
    const { pledge, domainStamp } = header
    const stamp =
      proven.stamp ??
      (await checkBoundStamp(this.#context.network, pledge.origin, 'domain', domainStamp, pledge.window.from))
    if (!(stamp instanceof Refusal)) proven.stamp = stamp
    return stamp
  }

  async checkBond(header: BondHeader, sender: string): Promise<Refusal | undefined> {
    const proven = this.#of(header)
    const refusal =
      proven.backs === sender ? undefined : await checkBacking(this.#context.network, header, sender)
    if (!refusal) proven.backs = sender
    return refusal
  }

  #of(header: BondHeader): Proven {
    const proven = this.#proven.get(header) ?? {}
    this.#proven.set(header, proven)
    return proven
  }
}
