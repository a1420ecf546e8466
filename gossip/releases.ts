import { messageOf } from '../bonds/fault.ts'
import type { Parcel } from '../bonds/parcel.ts'
import type { Dialler } from './dialler.ts'
import type { Exchanges } from './exchanges.ts'
import type { Home } from './home.ts'
import { RELEASE } from './messages.ts'
import type { Peer, Peers } from './peers.ts'
import { MAX_BATCH } from './settings.ts'

export function serveReleases(home: Home, exchanges: Exchanges): Promise<void> {
  return exchanges.serve(RELEASE, (parcels) =>
    Promise.all(parcels.map(async ({ bond, release }) => (await home.release(bond, release))?.reason)),
  )
}

/** Takes each release in the outbox to a host of its origin, and to nobody else. */
export class Courier {
  readonly #home: Home
  readonly #exchanges: Exchanges
  readonly #peers: Peers
  readonly #dialler: Dialler
  /** Each origin is served by itself, so that one that is down holds up no other. */
  readonly #underWay = new Set<string>()

  constructor(home: Home, exchanges: Exchanges, peers: Peers, dialler: Dialler) {
    this.#home = home
    this.#exchanges = exchanges
    this.#peers = peers
    this.#dialler = dialler
  }

  async setOut(signal: AbortSignal): Promise<void> {
    for (const parcel of await this.#home.outbox.firstForEachOrigin()) {
      const { origin } = parcel
      if (this.#underWay.has(origin)) continue
      this.#underWay.add(origin)
      this.#deliver(parcel, signal)
        .catch(
          (error) =>
            signal.aborted ||
            this.#home.log.info({ origin, error: messageOf(error) }, 'releases not delivered'),
        )
        .finally(() => this.#underWay.delete(origin))
    }
  }

  async #deliver({ origin, domain }: Parcel, signal: AbortSignal): Promise<void> {
    const { outbox, log } = this.#home
    const findHost = (): Peer | undefined => this.#peers.all().find(({ key }) => key === origin)
    if (!findHost()) await this.#dialler.reach(domain, signal)
    for (let peer = findHost(); peer && !signal.aborted; peer = findHost()) {
      const parcels = await outbox.waitingFor(origin, MAX_BATCH)
      if (parcels.length === 0) return
      const reasons = (await this.#exchanges.ask(peer.id, RELEASE, parcels)).filter(Boolean)
      if (reasons.length > 0) log.warn({ origin, reasons }, 'the origin refused releases')
      await outbox.acknowledge(parcels)
    }
  }
}
