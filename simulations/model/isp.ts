import { silent } from '../../base/log.ts'
import { type Clock, DAY } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { encode } from '../../bonds/wire.ts'
import type { Channel } from '../../gossip/local-node.ts'
import { parcelsOf } from '../../gossip/messages.ts'
import { acceptParcels, drainOutbox } from '../../gossip/parcels.ts'
import { channelsOf } from '../../node/bonds/channels.ts'
import { Ledger, type LedgerOptions } from '../../node/bonds/ledger.ts'
import { Toll } from '../../node/bonds/toll/toll.ts'
import type { Context } from '../../node/context.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'
import type { Identity } from './cheap-crypto.ts'
import { type Environment, type Policy, policyOf } from './environment.ts'
import { tollOf } from './level.ts'
import type { ModelHost } from './links.ts'
import type { Moment } from './timeline.ts'

/** How a node finds the others, and tells them what it has to say. */
interface IspLinks extends Required<Pick<LedgerOptions, 'keysOf' | 'announce' | 'learn' | 'journaled'>> {
  ispWith(key: Key): Isp | undefined
}

/** A node: the real ledger, on a host of the modelled network. */
export class Isp {
  readonly identity: Identity
  readonly host: ModelHost
  readonly context: Context
  readonly ledger: Ledger
  readonly toll: Toll
  readonly policy: Policy
  /** When it learned of each conviction. */
  readonly convictions = new Map<Key, Moment>()
  readonly clock: Clock
  /** How it answers a direct revocation. A cheat replaces this. */
  surrender: Ledger['revocations']['surrender'] = (revocation) =>
    this.ledger.revocations.surrender(revocation)
  /** The bytes of the parcels and answers that it has received. */
  parcelBytes = 0
  statementsLearned = 0
  readonly #channels: readonly Channel<unknown, object>[]
  readonly #env: Environment
  readonly #others: IspLinks
  readonly #engine = new MemoryEngine()
  #sweptAt: Moment = 0

  constructor(env: Environment, identity: Identity, others: IspLinks) {
    const { settings, defence, crypto } = env
    const { domain, honest, signer } = identity
    const random = env.random.fork(domain)
    const skew = (2 * random.fraction() - 1) * settings.clockSkewSeconds
    const hintPhase = env.random.fork(`hints/${domain}`).fraction()
    const sampling = { first: settings.firstSightings, share: settings.sightingShare }
    this.#env = env
    this.#others = others
    this.identity = identity
    this.host = env.links.add({ reliable: !honest })
    this.clock = () => env.clock(skew)
    this.policy = honest ? policyOf(settings, this.host.index) : 'enforces'
    this.context = {
      network: crypto.network,
      signer,
      store: new LocalStore(this.#engine),
      clock: this.clock,
      random: (n) => random.bytes(n),
      log: silent,
    }
    this.ledger = new Ledger(this.context, {
      sampling: defence.carries.includes('sighting') ? sampling : { first: 0, share: 0 },
      keysOf: others.keysOf,
      announce: others.announce,
      // One address represents all of an ISP's users.
      poolLimits: settings.poolLimits ?? { atRisk: Infinity, lost: Infinity, tolled: Infinity },
      maxMegabytes: settings.maxMegabytes,
      posted: () => this.#schedule('parcels', env.now, () => this.#sendParcels()),
      revokedDirectly: () => env.timeline.at(env.now, () => this.#gossipOverdue()),
      delivered: () => {
        const next =
          (Math.floor(env.now / settings.hintSeconds - hintPhase) + 1 + hintPhase) * settings.hintSeconds
        if (defence.carries.includes('hints')) this.#schedule('hints', next, () => this.ledger.publishHints())
      },
      journaled: (statement) => {
        this.statementsLearned++
        others.journaled(statement)
      },
      learn: (statement) => {
        if (statement.kind === 'conviction') this.convictions.set(statement.pledge.origin, env.now)
        others.learn(statement)
      },
    })
    this.toll = new Toll({ ...this.context, random: (n) => env.tollDraws.bytes(n) }, this.ledger, {
      ...tollOf(settings),
      drawn: (due) =>
        this.#schedule(`toll/${due}`, env.momentOf(due, this.clock()), () => this.toll.collect()),
      counted: (outcome) => env.tolls.add(outcome),
    })
    this.#channels = channelsOf(this.ledger, (revocation) => this.surrender(revocation))
  }

  get membership(): { key: Key; domainStamp: string } {
    return { key: this.key, domainStamp: this.identity.domainStamp }
  }

  get key(): Key {
    return this.identity.signer.key
  }

  /** Forgets what has expired, at most once a day. */
  async sweep(): Promise<void> {
    if (this.#env.now < this.#sweptAt + DAY) return
    this.#sweptAt = this.#env.now
    await this.context.store.sweep(this.clock())
    await this.ledger.tidy()
  }

  /** The size of every key and value in the store, before any compression. */
  async storedBytes(): Promise<number> {
    const rows = await this.#engine.range({ gt: '', lt: '\x7f', limit: Infinity })
    return rows.reduce((sum, [key, value]) => sum + key.length + value.length, 0)
  }

  /** Runs a task at this moment, or when the host is next up. A real node runs it at intervals, and the model skips the idle runs. */
  #schedule(name: string, moment: Moment, task: () => Promise<void>): void {
    const { timeline } = this.#env
    timeline.atEarliest(`${this.host.index}/${name}`, moment, () => {
      const upAt = this.host.upAt(timeline.now)
      return upAt > timeline.now ? this.#schedule(name, upAt, task) : task()
    })
  }

  async #gossipOverdue(): Promise<void> {
    const due = await this.ledger.revocations.gossipOverdue()
    if (due !== undefined)
      this.#schedule('overdue', this.#env.momentOf(due, this.clock()), () => this.#gossipOverdue())
  }

  /** Each parcel goes straight to the ISP that it is for, as soon as that can be reached. */
  async #sendParcels(): Promise<void> {
    const { links, now } = this.#env
    for (const [index, channel] of this.#channels.entries()) {
      const { request, reply } = parcelsOf(channel)
      for (const { origin } of await channel.outbox.firstForEachOrigin()) {
        const isp = this.#others.ispWith(origin)
        const openAt = isp ? links.openAt(this.host, isp.host, now) : Infinity
        if (!isp || now < openAt) {
          this.#schedule('parcels', openAt, () => this.#sendParcels())
          continue
        }
        await drainOutbox(channel, origin, async (parcels) => {
          const answers = await acceptParcels(isp.#channels[index] as typeof channel, parcels)
          isp.parcelBytes += encode(request, parcels).length
          this.parcelBytes += encode(reply, answers).length
          return answers
        })
      }
    }
  }
}
