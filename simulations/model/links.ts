import { HOUR, MINUTE } from '../../base/time.ts'
import { MESH_DEGREE, PEERS_WANTED } from '../../gossip/settings.ts'
import type { WorldSettings } from '../settings.ts'
import type { Random } from './random.ts'
import type { Moment } from './timeline.ts'

/** Nine links in ten have between half and twice the median delay. */
const DELAY_SIGMA = 0.42

/** A host on the network. Hosts fall on the two sides of a partition by turns. */
export class ModelHost {
  readonly index: number
  /** The one-way delay to each peer. */
  readonly peers = new Map<ModelHost, number>()
  /** The peers to which it forwards what it hears. */
  readonly mesh = new Set<ModelHost>()
  bytesReceived = 0
  readonly #outages: Iterator<Outage, never>
  #outage: Outage

  constructor(index: number, outages: Iterator<Outage, never>) {
    this.index = index
    this.#outages = outages
    this.#outage = outages.next().value
  }

  get side(): number {
    return this.index % 2
  }

  /** `now` if the host is up, or else the end of its outage. `now` must never go back. */
  upAt(now: Moment): Moment {
    while (this.#outage.until <= now) this.#outage = this.#outages.next().value
    return this.#outage.from <= now ? this.#outage.until : now
  }
}

interface Outage {
  readonly from: Moment
  readonly until: Moment
}

/** Outages of random length, at random times. The first may already be under way. */
function* outages(random: Random, downtime: number, meanLength: number): Generator<Outage, never> {
  const uptime = (): number => random.exponential((meanLength * (1 - downtime)) / downtime)
  for (let from = random.chance(downtime) ? 0 : uptime(); ; ) {
    const until = from + random.exponential(meanLength)
    yield { from, until }
    from = until + uptime()
  }
}

/** Who is connected to whom, how far apart they are, and when they cannot reach each other. */
export class Topology {
  readonly hosts: ModelHost[] = []
  readonly #settings: WorldSettings
  readonly #random: Random

  constructor(settings: WorldSettings, random: Random) {
    this.#settings = settings
    this.#random = random
  }

  /** Attackers are given hosts that never fail. */
  add({ reliable }: { reliable: boolean }): ModelHost {
    const { downtime, outageMinutes } = this.#settings
    const index = this.hosts.length
    const random = this.#random.fork(`outages/${index}`)
    const host = new ModelHost(index, outages(random, reliable ? 0 : downtime, outageMinutes * MINUTE))
    this.hosts.push(host)
    return host
  }

  /** Each host dials some others at random, then adds some of its peers to its mesh. */
  connect(): void {
    const random = this.#random
    for (const host of this.hosts) {
      const wanted = Math.min(host.peers.size + PEERS_WANTED, this.hosts.length - 1)
      while (host.peers.size < wanted) {
        const peer = random.pick(this.hosts)
        if (peer === host || host.peers.has(peer)) continue
        const delay = random.logNormal(this.#settings.delayMs / 1000, DELAY_SIGMA)
        host.peers.set(peer, delay)
        peer.peers.set(host, delay)
      }
    }
    for (const host of this.hosts) {
      for (const peer of random.sample([...host.peers.keys()], Infinity)) {
        if (host.mesh.size >= MESH_DEGREE) break
        host.mesh.add(peer)
        peer.mesh.add(host)
      }
    }
  }

  /** `now` if the two can talk, or else the first moment at which they might. */
  openAt(a: ModelHost, b: ModelHost, now: Moment): Moment {
    const healed = a.side === b.side ? now : this.#settings.partitionHours * HOUR
    return Math.max(healed, a.upAt(now), b.upAt(now))
  }
}
