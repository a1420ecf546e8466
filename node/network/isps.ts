import type { RevocationCause } from '../../bonds/direct-revocation.ts'
import type { Feature } from '../../bonds/features.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import type { LocalNode } from '../../gossip/local-node.ts'
import type { Dns } from './dns.ts'

/** What a feature may know of the other ISPs, and its way to them. The bond scheme provides it. */
export interface Isps {
  /** Absent if `directory.dns` is off. */
  readonly dns: Dns | undefined
  /** The keys that a domain publishes. Throws a `dns` fault if that cannot be known now. */
  keysOf(domain: string): Promise<readonly Key[]>
  /** What the ISP to which mail for this domain is pledged says of itself. It may be asked now. */
  featuresOf(domain: string): Promise<readonly string[]>
  /** Whether that ISP takes an addition to the protocol. */
  takes(domain: string, feature: Feature): Promise<boolean>
  /** Whether this key has shown a domain stamp here, or one of our users has written to it. */
  isKnown(key: Key): boolean
  /** Whether a key is convicted, or blocked by the operator. */
  isBarred(key: Key): Promise<boolean>
  convicts(): Promise<{ key: Key; domain: string }[]>
  /** Every statement that this node holds, in the order in which it learned of them. */
  readonly journal: LocalNode['journal']
  /** The revocations that went between this node and one other, which no journal holds, in order. */
  directRevocations(
    after: number,
    limit: number,
  ): Promise<{ position: number; pledge: Hash; cause: RevocationCause }[]>
  /** Each listener hears of every statement that is news here, and of every direct revocation. */
  readonly onStatement: ((statement: Pick<Statement, 'kind' | 'pledge'>) => void)[]
  isOurs(key: Key): boolean
  readonly open: Gossip['open']
}
