import { messageOf } from '../base/fault.ts'
import type { Log } from '../base/log.ts'
import { Refusal } from '../base/refusal.ts'
import type { Addressed } from '../bonds/parcel.ts'
import type { Connections } from './connections.ts'
import type { Dialler } from './dialler.ts'
import type { Exchanges } from './exchanges.ts'
import type { Channel } from './local-node.ts'
import { parcelsOf } from './messages.ts'
import type { Peers } from './peers.ts'
import { MAX_STATEMENTS } from './settings.ts'

interface Ways {
  readonly exchanges: Exchanges
  readonly peers: Peers
  readonly dialler: Dialler
  readonly connections: Connections
  readonly log: Log
}

/** Takes each parcel in a channel's outbox to a host of the ISP that it is for, and to nobody else. */
export class OutboxSender<Contents, Answer extends object> {
  readonly #channel: Channel<Contents, Answer>
  readonly #ways: Ways
  /** Each origin is served by itself, so that one that is down holds up no other. */
  readonly #underWay = new Set<string>()

  constructor(channel: Channel<Contents, Answer>, ways: Ways) {
    this.#channel = channel
    this.#ways = ways
  }

  /** Takes in the parcels that other ISPs bring. */
  serve(): Promise<void> {
    return this.#ways.exchanges.serve(parcelsOf(this.#channel), (parcels, from) => {
      this.#ways.connections.used(from)
      return Promise.all(
        parcels.map(async (contents) => {
          const answer = await this.#channel.accept(contents)
          return answer instanceof Refusal ? answer.reason : answer
        }),
      )
    })
  }

  async sendAll(signal: AbortSignal): Promise<void> {
    const { name, outbox } = this.#channel
    for (const parcel of await outbox.firstForEachOrigin()) {
      const { origin } = parcel
      if (this.#underWay.has(origin)) continue
      this.#underWay.add(origin)
      this.#deliver(parcel, signal)
        .catch((error) => {
          if (!signal.aborted)
            this.#ways.log.info({ origin, error: messageOf(error) }, `${name} not delivered`)
        })
        .finally(() => this.#underWay.delete(origin))
    }
  }

  async #deliver({ origin, domain }: Addressed, signal: AbortSignal): Promise<void> {
    const { name, outbox, feature } = this.#channel
    const { exchanges, peers, dialler, connections, log } = this.#ways
    let peer = await peers.hostOf(origin, domain)
    if (!peer && (await dialler.reach(domain, signal))) peer = await peers.hostOf(origin, domain)
    while (peer && !signal.aborted) {
      const parcels = await outbox.waitingFor(origin, MAX_STATEMENTS)
      if (parcels.length === 0) return
      connections.used(peer.id)
      const answers =
        feature && !peer.features.includes(feature)
          ? parcels.map(() => 'not-taking-part')
          : await exchanges.ask(peer.id, parcelsOf(this.#channel), parcels)
      const reasons = answers.filter((answer) => typeof answer === 'string')
      if (reasons.length > 0) log.warn({ origin, reasons }, `${name} refused by its origin`)
      await outbox.acknowledge(parcels, answers)
    }
  }
}
