import { setTimeout as sleep } from 'node:timers/promises'
import { LRUCache } from 'lru-cache'
import type { Refusal } from '../../base/refusal.ts'
import { DAY, MINUTE, type Seconds } from '../../base/time.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Feature } from '../../bonds/network.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { RevocationCause } from '../../bonds/surrender.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import type { LocalNode } from '../../gossip/local-node.ts'
import type { Context } from '../context.ts'
import { scan, table } from '../store/store.ts'
import type { Dns } from './dns.ts'

/** How a scheme finds the other ISPs and sends to them. */
export interface IspAccess {
  /** Absent if `directory.dns` is off. */
  readonly dns: Dns | undefined
  /** The keys that a domain publishes. Throws a `dns` fault if that cannot be known now. */
  keysOf(domain: string): Promise<readonly Key[]>
  /** What the ISP to which mail for this domain is pledged says of itself. This may contact that ISP. */
  featuresOf(domain: string): Promise<readonly string[]>
  /** The same of each ISP that our users have lately written to, by one of its domains. */
  correspondents(): { domain: string; features: readonly string[] }[]
  /** Whether that ISP takes an addition to the protocol. */
  takes(domain: string, feature: Feature): Promise<boolean>
  /** Whether that ISP says that it never delivers unpaid mail. Its operator can change that, so this waits for a recent answer. */
  refusesUnpaid(domain: string): Promise<boolean>
  /** Refused if the receiving domain's ISP would not find our key under this domain of ours. It never throws. */
  checkPublished(ours: string, receiving: string): Promise<Refusal | undefined>
  /** Whether this key has shown a domain stamp here, or one of our users has written to it. */
  isKnown(key: Key): boolean
  isOurs(key: Key): boolean
  readonly open: Gossip['open']
}

/** The same, with what the bond scheme knows of their conduct. */
export interface Isps extends IspAccess {
  /** Whether a key is convicted, or blocked by the operator. */
  isBarred(key: Key): Promise<boolean>
  /** When this ISP may pledge again, if it may not now. */
  resumesAt(): Promise<Seconds | undefined>
  convicts(): Promise<{ key: Key; domain: string }[]>
  /** Every statement that this node holds, in the order in which it learned of them. */
  readonly journal: LocalNode['journal']
  /** The revocations that went between this node and one other, which no journal holds, in order. */
  directRevocations(
    after: number,
    limit: number,
  ): Promise<{ position: number; pledge: Hash; cause: RevocationCause }[]>
  /** Each listener hears of every statement that is new here, and of every direct revocation. */
  readonly onStatement: ((statement: Pick<Statement, 'kind' | 'pledge'>) => void)[]
}

/** Each key's features. They are used while that ISP's node is down, and after a restart. */
const announced = table<readonly string[]>('features')

const REMEMBERED = 30 * DAY
const ASKED_EVERY = 5 * MINUTE
/** For how long a first message waits for the answer. */
const PATIENCE_MS = 3000

/** Which additions to the protocol other ISPs take. One that has never announced any takes none. */
export class IspFeatures {
  readonly #context: Context
  readonly #gossip: Pick<Gossip, 'peers' | 'reach'>
  /** The table, for as far as this host has read or written it. */
  readonly #known = new LRUCache<Key, readonly string[]>({ max: 20_000, ttl: REMEMBERED * 1000 })
  readonly #stopping = new AbortController()
  readonly #asked = new LRUCache<Key, Promise<unknown>>({ max: 20_000, ttl: ASKED_EVERY * 1000 })

  constructor(context: Context, gossip: Pick<Gossip, 'peers' | 'reach'>) {
    this.#context = context
    this.#gossip = gossip
  }

  async of(key: Key, domain: string): Promise<readonly string[]> {
    const { store } = this.#context
    const asking = this.refresh(key, domain)
    const known =
      this.#gossip.peers().find((peer) => peer.key === key)?.features ?? (await store.get(announced, key))
    const features = known ?? (await asking.then(() => store.get(announced, key))) ?? []
    this.#known.set(key, features)
    return features
  }

  async load(): Promise<void> {
    for await (const [key, features] of scan(this.#context.store, announced)) this.#known.set(key, features)
  }

  /** Of each key that has lately been asked about. */
  all(): [Key, readonly string[]][] {
    const connected = new Map(this.#gossip.peers().map(({ key, features }) => [key, features]))
    return [...this.#known].map(([key, features]) => [key, connected.get(key) ?? features])
  }

  /** Asks that ISP, unless it was asked lately. Resolves when it has answered, or has had its time. */
  refresh(key: Key, domain: string): Promise<unknown> {
    const asking =
      this.#asked.get(key) ??
      Promise.race([this.#ask(key, domain).catch(() => {}), sleep(PATIENCE_MS, 0, { ref: false })])
    this.#asked.set(key, asking, { noUpdateTTL: true })
    return asking
  }

  stop(): void {
    this.#stopping.abort()
  }

  async #ask(key: Key, domain: string): Promise<void> {
    const { store, clock } = this.#context
    const peer = await this.#gossip.reach(key, domain, this.#stopping.signal)
    if (peer)
      await store.transact(`features/${key}`, async (transaction) =>
        transaction.put(announced, key, peer.features, clock() + REMEMBERED),
      )
  }
}
