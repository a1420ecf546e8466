import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import { Ledger } from '../../node/schemes/bonds/ledger/ledger.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'
import type { Store } from '../../node/store/store.ts'
import type { KeyHolder } from './identity.ts'
import type { ModelHost } from './links.ts'
import type { Moment } from './timeline.ts'
import type { World } from './world.ts'

/** A node: the ledger that ships, on a host of the modelled network. */
export class Isp {
  readonly identity: KeyHolder
  readonly host: ModelHost
  readonly ledger: Ledger
  /** When it learned of each conviction. */
  readonly convictions = new Map<Key, Moment>()
  readonly clock: () => Seconds
  readonly #world: World
  readonly #engine = new MemoryEngine()
  readonly #store: Store = new LocalStore(this.#engine)
  #sweptAt: Moment = 0

  constructor(world: World, identity: KeyHolder, host: ModelHost) {
    this.#world = world
    this.identity = identity
    this.host = host
    const random = world.random.fork(identity.domain)
    const skew = (2 * random.fraction() - 1) * world.settings.clockSkewSeconds
    this.clock = () => world.clock(skew)
    const { network } = world.crypto
    const { signer } = identity
    this.ledger = new Ledger(
      { network, signer, store: this.#store, clock: this.clock, random: (n) => random.bytes(n), log: silent },
      {
        sampling: world.defence.sampling,
        keysOf: async (domain) => world.keysOf(domain),
        announce: (statement) => world.gossip.publish(this, statement),
        posted: () => world.timeline.at(world.now, () => this.#sendReleases()),
        learn: (statement) => {
          if (statement.kind === 'conviction') this.convictions.set(statement.pledge.origin, world.now)
          world.learned(this, statement)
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
    if (this.#world.now < this.#sweptAt + DAY) return
    this.#sweptAt = this.#world.now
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
    const world = this.#world
    for (const { origin } of await outbox.firstForEachOrigin()) {
      const isp = world.ispWith(origin)
      const openAt = isp ? world.links.openAt(this.host, isp.host, world.now) : Infinity
      if (!isp || world.now < openAt) {
        world.timeline.at(openAt, () => this.#sendReleases())
        continue
      }
      const parcels = await outbox.waitingFor(origin, Infinity)
      for (const { bond, release } of parcels) await isp.ledger.wallet.release(bond, release)
      await outbox.acknowledge(parcels)
    }
  }
}
