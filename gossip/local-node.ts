import type { Log } from '../base/log.ts'
import type { Refusal } from '../base/refusal.ts'
import type { Clock } from '../base/time.ts'
import type { Hash } from '../bonds/hash.ts'
import type { Key, Signer } from '../bonds/keys.ts'
import type { Network } from '../bonds/network.ts'
import type { Addressed } from '../bonds/parcel.ts'
import type { AnyStatement } from '../bonds/statement.ts'
import type { Shape } from '../bonds/wire.ts'

/** The node that gossip works for. Any of these may throw a fault, and gossip will try again later. */
export interface LocalNode {
  readonly network: Network
  readonly signer: Signer
  /** The ISP's other keys, around a change of key. Parcels for them come here too. */
  readonly otherKeys?: readonly Signer[]
  readonly clock: Clock
  readonly log: Log
  /** The additions to the protocol that it takes. */
  readonly features: readonly string[]

  domainStamp(): Promise<string | undefined>
  /** True also of a key that the operator has blocked, and false of one that has been pardoned. */
  isConvicted(key: Key): Promise<boolean>
  /** Checks a statement and makes it durable. Without a refusal it is fit to pass on. */
  hear(statement: AnyStatement): Promise<Refusal | undefined>

  readonly journal: {
    list(cursor: string, limit: number): Promise<{ ids: Hash[]; cursor: string }>
    /** With the statements that only a node which takes additions can read. */
    listAll(cursor: string, limit: number): Promise<{ ids: Hash[]; cursor: string }>
    read(id: Hash): Promise<Uint8Array | undefined>
  }
  readonly contacts: {
    /** Domains that are worth dialling. */
    domains(): readonly string[]
    /** Offers a domain, which is kept if it does publish this key. */
    meet(domain: string, key: Key): void
    keysOf(domain: string): Promise<readonly Key[]>
    /** Multiaddrs of IP addresses that we are allowed to dial. */
    addressesOf(domain: string): Promise<string[]>
    /** How far we have read a host's journal. */
    cursor(host: string): Promise<string>
    saveCursor(host: string, cursor: string): Promise<void>
  }
}

/** Parcels of one kind, which go to one ISP each and are never gossiped. Each must prove itself. */
export interface Channel<Contents, Answer extends object = never> {
  readonly name: string
  readonly shape: Shape<Contents>
  /** For a parcel that is answered with more than a refusal. */
  readonly answer?: Shape<Answer>
  /** The addition that a host must take. One that does not is sent nothing, and counts as refusing. */
  readonly feature?: string
  readonly outbox: {
    firstForEachOrigin(): Promise<Addressed[]>
    waitingFor(origin: Key, limit: number): Promise<(Addressed & Contents)[]>
    /** With the answer to each, or the reason why it was refused. */
    acknowledge(
      parcels: readonly (Addressed & Contents)[],
      answers: readonly (Answer | string | undefined)[],
    ): Promise<void>
  }
  /** Makes one that has come for us durable. The same one may come twice. */
  accept(contents: Contents): Promise<Answer | Refusal | undefined>
}
