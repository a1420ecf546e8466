import type { Connection, PeerId } from '@libp2p/interface'
import type { Log } from '../base/log.ts'
import type { Key } from '../bonds/keys.ts'
import type { Host, HostOptions } from './host.ts'
import type { Peer, Peers } from './peers.ts'
import { type Pace, PEERS_WANTED, REQUEST_TIMEOUT } from './settings.ts'

/** What a connected host has done for us. Times are in seconds, on a clock that never steps. */
interface Visit {
  readonly since: number
  /** When a parcel last went either way. */
  used: number
  /** When it last brought a statement that was news. */
  informed: number
  /** When we made it one of the peers of our own choosing, if we did. */
  chosen?: number
}

const seconds = (): number => performance.now() / 1000

/** Which connections stay: those to the peers that we chose, those in use, and others while there is room. */
export class Connections {
  readonly #host: Host
  readonly #peers: Peers
  readonly #log: Log
  readonly #limits: Pick<Pace, 'idleTime'> & Pick<HostOptions, 'maxConnections'>
  readonly #visits = new Map<string, Visit>()

  constructor(host: Host, peers: Peers, log: Log, limits: Pace & HostOptions) {
    this.#host = host
    this.#peers = peers
    this.#log = log
    this.#limits = limits
    host.addEventListener('connection:open', ({ detail }) => {
      const id = detail.remotePeer.toString()
      if (!this.#visits.has(id)) this.#visits.set(id, { since: seconds(), used: seconds(), informed: 0 })
      this.#makeRoom()
    })
    host.addEventListener('peer:disconnect', ({ detail }) => {
      this.#visits.delete(detail.toString())
      // libp2p would remember every host that ever came.
      host.peerStore.delete(detail).catch(() => {})
    })
  }

  used(id: PeerId): void {
    this.#visitOf(id).used = seconds()
  }

  informed(id: PeerId): void {
    this.#visitOf(id).informed = seconds()
  }

  /** The members that we dialled for gossip. Those that dial us, or have us dial them, could all be one attacker. */
  chosen(): Peer[] {
    return this.#members().filter(({ id }) => this.#visitOf(id).chosen !== undefined)
  }

  /** Keeps a member that we have dialled at one of these keys. Returns whether that is one more. */
  choose(keys: readonly Key[]): boolean {
    const hosts = this.#members().filter(({ id, key }) => keys.includes(key) && this.#dialled(id).length > 0)
    const visits = hosts.map(({ id }) => this.#visitOf(id))
    if (!visits[0] || visits.some(({ chosen }) => chosen !== undefined)) return false
    visits[0].chosen = seconds()
    return true
  }

  /** The members whose journals are read. One that only came with a parcel is not, unless we have few others. */
  followed(): Peer[] {
    const settled = seconds() - 2 * this.#limits.idleTime
    return this.#members().filter(({ id }, index) => {
      const { chosen, since } = this.#visitOf(id)
      return index < 2 * PEERS_WANTED || chosen !== undefined || since < settled
    })
  }

  /** Gives up the least useful of the chosen, if a new one has had its trial, and hangs up where we have finished. */
  closeIdle(): void {
    const lately = seconds() - this.#limits.idleTime
    const tried = this.chosen()
      .map(({ id }) => this.#visitOf(id))
      .filter(({ chosen = 0 }) => chosen < lately)
      .sort((a, b) => b.informed - a.informed || b.since - a.since)
    for (const visit of tried.slice(PEERS_WANTED)) visit.chosen = undefined
    const chosen = new Set(this.chosen().map(({ id }) => id.toString()))
    const idle = this.#host
      .getPeers()
      .filter(
        (id) => !chosen.has(id.toString()) && this.#dialled(id).length > 0 && this.#visitOf(id).used < lately,
      )
    // While places among the chosen are empty, as many others stay: a listener may soon be a member.
    for (const id of idle.slice(Math.max(0, PEERS_WANTED - chosen.size)))
      for (const connection of this.#dialled(id)) this.#close(connection, 'idle')
  }

  /** Convicts go first, then listeners, then an ISP with several connections, then whoever has been of no use longest. */
  #makeRoom(): void {
    const { maxConnections } = this.#limits
    const open = this.#host.getConnections().filter(({ status }) => status === 'open')
    if (open.length <= maxConnections) return
    const keys = new Map(this.#peers.all().map(({ id, key }) => [id.toString(), key]))
    const ispOf = ({ remotePeer }: Connection): string =>
      keys.get(remotePeer.toString()) ?? remotePeer.toString()
    const counts = new Map<string, number>()
    for (const isp of open.map(ispOf)) counts.set(isp, (counts.get(isp) ?? 0) + 1)
    const chosen = new Set(this.chosen().map(({ id }) => this.#dialled(id)[0]))
    const candidates = open
      .filter((connection) => !chosen.has(connection))
      .sort((a, b) => a.timeline.open - b.timeline.open)
      // The newest have not had time to say who they are, or what they came for.
      .slice(0, -Math.ceil(maxConnections / 8))
      .map((connection) => {
        const { used, informed } = this.#visitOf(connection.remotePeer)
        const standing = this.#peers.standing(connection.remotePeer.toString())
        return {
          connection,
          standing,
          count: counts.get(ispOf(connection)) ?? 0,
          last: Math.max(used, informed),
        }
      })
      .sort((a, b) => a.standing - b.standing || b.count - a.count || a.last - b.last)
    for (const { connection } of candidates.slice(0, open.length - maxConnections))
      this.#close(connection, 'gossip.max_connections')
  }

  #close(connection: Connection, cause: string): void {
    this.#log.debug({ peer: connection.remotePeer.toString(), cause }, 'connection closed')
    connection
      .close({ signal: AbortSignal.timeout(REQUEST_TIMEOUT * 1000) })
      .catch((error) => connection.abort(error))
  }

  #members(): Peer[] {
    return this.#peers.inGoodStanding().filter(({ stamp }) => stamp)
  }

  #dialled(id: PeerId): Connection[] {
    return this.#host.getConnections(id).filter(({ direction }) => direction === 'outbound')
  }

  #visitOf(id: PeerId): Visit {
    return this.#visits.get(id.toString()) ?? { since: seconds(), used: seconds(), informed: 0 }
  }
}
