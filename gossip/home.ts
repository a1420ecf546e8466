import type { Hash } from '../bonds/hash.ts'
import type { Key, Signer } from '../bonds/keys.ts'
import type { Log } from '../bonds/log.ts'
import type { Network } from '../bonds/network.ts'
import type { Parcel } from '../bonds/parcel.ts'
import type { Release } from '../bonds/pledge.ts'
import type { Refusal } from '../bonds/refusal.ts'
import type { Statement } from '../bonds/statement.ts'
import type { Clock } from '../bonds/time.ts'

/** The node that gossip works for. Any of these may throw a fault, and gossip will try again later. */
export interface Home {
  readonly network: Network
  readonly signer: Signer
  readonly clock: Clock
  readonly log: Log

  domainStamp(): Promise<string | undefined>
  isConvicted(key: Key): Promise<boolean>
  /** Checks a statement and makes it durable. Without a refusal it is fit to pass on. */
  hear(statement: Statement): Promise<Refusal | undefined>
  /** Takes the release of one of our own pledges. */
  release(bond: Hash, release: Release): Promise<Refusal | undefined>

  readonly journal: {
    list(cursor: string, limit: number): Promise<{ ids: Hash[]; cursor: string }>
    read(id: Hash): Promise<Uint8Array | undefined>
  }
  readonly outbox: {
    firstForEachOrigin(): Promise<Parcel[]>
    waitingFor(origin: Key, limit: number): Promise<Parcel[]>
    acknowledge(parcels: readonly Parcel[]): Promise<void>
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
