import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import { Ledger } from '../../node/schemes/bonds/ledger/ledger.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'
import type { Store } from '../../node/store/store.ts'
import type { Environment } from './environment.ts'
import type { KeyHolder } from './identity.ts'
import type { ModelHost } from './links.ts'
import type { Moment } from './timeline.ts'

/** How a node finds the others, and tells them what it has to say. */
export interface OtherIsps {
  keysOf(domain: string): Key[]
  ispWith(key: Key): Isp | undefined
  announce(from: Isp, statement: Statement): void
  learned(isp: Isp, statement: Statement): void
}

/** A node: the ledger that ships, on a host of the modelled network. */
export class Isp {
  readonly identity: KeyHolder
  readonly host: ModelHost
  readonly ledger: Ledger
  /** When it learned of each conviction. */
  readonly convictions = new Map<Key, Moment>()
  readonly clock: () => Seconds
  readonly #env: Environment
  readonly #others: OtherIsps
  readonly #engine = new MemoryEngine()
  readonly #store: Store = new LocalStore(this.#engine)
  #sweptAt: Moment = 0

  constructor(env: Environment, others: OtherIsps, identity: KeyHolder, host: ModelHost) {
    this.#env = env
    this.#others = others
    this.identity = identity
    this.host = host
    const random = env.random.fork(identity.domain)
    const skew = (2 * random.fraction() - 1) * env.settings.clockSkewSeconds
    this.clock = () => env.clock(skew)
    const { network } = env.crypto
    const { signer } = identity
    this.ledger = new Ledger(
      { network, signer, store: this.#store, clock: this.clock, random: (n) => random.bytes(n), log: silent },
      {
        sampling: env.defence.sampling,
        keysOf: async (domain) => others.keysOf(domain),
        announce: (statement) => others.announce(this, statement),
        posted: () => env.timeline.at(env.now, () => this.#sendReleases()),
        learn: (statement) => {
          if (statement.kind === 'conviction') this.convictions.set(statement.pledge.origin, env.now)
          others.learned(this, statement)
        },
      },
    )
  }

  get signer(): Signer {
    return this.identity.signer
  }

  get key(): Key {
    return this.identity.signer.key
  }

  /** Gives the ledger the ISP's domain stamp, which it needs before it can send. */
  async open(): Promise<void> {
    must(await this.ledger.domainStamps.add(this.identity.domainStamp))
  }

  /** Forgets what has expired, at most once a day. */
  async sweep(): Promise<void> {
    if (this.#env.now < this.#sweptAt + DAY) return
    this.#sweptAt = this.#env.now
    await this.#store.sweep(this.clock())
  }

  /** The size of every key and value in the store, before any compression. */
  async storedBytes(): Promise<number> {
    const rows = await this.#engine.range({ gt: '', lt: '\x7f', limit: Infinity })
    return rows.reduce((sum, [key, value]) => sum + key.length + value.length, 0)
  }

  /** Releases are not gossip: each goes straight to its origin, as soon as that can be reached. */
  async #sendReleases(): Promise<void> {
    const { outbox } = this.ledger
    const env = this.#env
    for (const { origin } of await outbox.firstForEachOrigin()) {
      const isp = this.#others.ispWith(origin)
      const openAt = isp ? env.links.openAt(this.host, isp.host, env.now) : Infinity
      if (!isp || env.now < openAt) {
        env.timeline.at(openAt, () => this.#sendReleases())
        continue
      }
      const parcels = await outbox.waitingFor(origin, Infinity)
      for (const { bond, release } of parcels) await isp.ledger.wallet.release(bond, release)
      await outbox.acknowledge(parcels)
    }
  }
}
