import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import type { AnyStatement } from '../../bonds/any-statement.ts'
import type { Key, Signer } from '../../bonds/keys.ts'
import type { Statement } from '../../bonds/statement.ts'
import { encode } from '../../bonds/wire.ts'
import type { Channel } from '../../gossip/local-node.ts'
import { parcelsOf } from '../../gossip/messages.ts'
import { acceptParcels, drainOutbox } from '../../gossip/parcels.ts'
import { channelsOf } from '../../node/bonds/channels.ts'
import { Ledger } from '../../node/bonds/ledger.ts'
import { Toll } from '../../node/bonds/toll/toll.ts'
import type { Context } from '../../node/context.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'
import type { Store } from '../../node/store/store.ts'
import type { Environment } from './environment.ts'
import type { KeyHolder } from './identity.ts'
import type { ModelHost } from './links.ts'
import { type Stance, stanceOf } from './stance.ts'
import type { Moment } from './timeline.ts'

/** How a node finds the others, and tells them what it has to say. */
export interface OtherIsps {
  keysOf(domain: string): Key[]
  ispWith(key: Key): Isp | undefined
  announce(from: Isp, statement: Statement): void
  learned(isp: Isp, statement: Statement): void
  journaled(isp: Isp, statement: AnyStatement): void
}

/** A node: the ledger that ships, on a host of the modelled network. */
export class Isp {
  readonly identity: KeyHolder
  readonly host: ModelHost
  readonly context: Context
  readonly ledger: Ledger
  readonly toll: Toll
  readonly stance: Stance
  /** When it learned of each conviction. */
  readonly convictions = new Map<Key, Moment>()
  readonly clock: () => Seconds
  /** How it answers a direct revocation. A cheat has its own way. */
  surrender: Ledger['surrender'] = (revocation) => this.ledger.surrender(revocation)
  /** What it has received that was for it alone. */
  parcelBytes = 0
  statementsLearned = 0
  readonly #channels: readonly Channel<unknown, object>[]
  /** Where in each interval it publishes its hints. */
  readonly #hintPhase: number
  /** When each chore is next due, if it is. */
  readonly #booked = new Map<string, Moment>()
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
    this.#hintPhase = env.random.fork(`hints/${identity.domain}`).fraction()
    const { network } = env.crypto
    const { signer } = identity
    this.stance = identity.honest ? stanceOf(env.settings, host.index) : 'enforces'
    this.context = {
      network,
      signer,
      store: this.#store,
      clock: this.clock,
      random: (n) => random.bytes(n),
      log: silent,
    }
    this.ledger = new Ledger(this.context, {
      sampling: env.defence.sampling,
      keysOf: async (domain) => others.keysOf(domain),
      announce: (statement) => others.announce(this, statement),
      // One address stands for all of an ISP's users.
      poolLimits: env.settings.poolLimits ?? { atRisk: Infinity, lost: Infinity, tolled: Infinity },
      maxMegabytes: env.settings.maxMegabytes,
      posted: () => this.#book('parcels', env.now, () => this.#sendParcels()),
      revokedDirectly: () => env.timeline.at(env.now, () => this.#gossipOverdue()),
      delivered: () => this.#bookHints(),
      journaled: (statement) => {
        this.statementsLearned++
        others.journaled(this, statement)
      },
      learn: (statement) => {
        if (statement.kind === 'conviction') this.convictions.set(statement.pledge.origin, env.now)
        others.learned(this, statement)
      },
    })
    this.toll = new Toll({ ...this.context, random: (n) => env.tollDraws.bytes(n) }, this.ledger, {
      share: env.settings.toll,
      drawn: (due) => this.#book(`toll/${due}`, env.now + due - this.clock(), () => this.toll.collect()),
      counted: (outcome) => env.tolls.add(outcome),
    })
    const { outbox, wallet, surrenders, hinting } = this.ledger
    this.#channels = channelsOf({
      outbox,
      wallet,
      surrenders,
      hinting,
      surrender: (revocation) => this.surrender(revocation),
    })
  }

  get membership(): { key: Key; domainStamp: string } {
    return { key: this.key, domainStamp: this.identity.domainStamp }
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
    await this.ledger.tidy()
  }

  /** The size of every key and value in the store, before any compression. */
  async storedBytes(): Promise<number> {
    const rows = await this.#engine.range({ gt: '', lt: '\x7f', limit: Infinity })
    return rows.reduce((sum, [key, value]) => sum + key.length + value.length, 0)
  }

  /** Has a chore done at this moment, unless it is booked for sooner. A node does its chores at intervals; the model skips the idle ones. */
  #book(name: string, moment: Moment, chore: () => Promise<void>): void {
    if ((this.#booked.get(name) ?? Infinity) <= moment) return
    this.#booked.set(name, moment)
    this.#env.timeline.at(moment, () => {
      if (this.#booked.get(name) !== moment) return
      this.#booked.delete(name)
      const upAt = this.host.upAt(this.#env.now)
      return upAt > this.#env.now ? this.#book(name, upAt, chore) : chore()
    })
  }

  #bookHints(): void {
    const { now, settings, defence } = this.#env
    const next =
      (Math.floor(now / settings.hintSeconds - this.#hintPhase) + 1 + this.#hintPhase) * settings.hintSeconds
    if (defence.carries.includes('hints')) this.#book('hints', next, () => this.ledger.publishHints())
  }

  async #gossipOverdue(): Promise<void> {
    const due = await this.ledger.surrenders.gossipOverdue()
    if (due !== undefined)
      this.#book('overdue', this.#env.now + due - this.clock(), () => this.#gossipOverdue())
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
          this.#book('parcels', openAt, () => this.#sendParcels())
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
