import type { Connection, PeerId } from '@libp2p/interface'
import type { Log } from '../base/log.ts'
import type { Key } from '../bonds/keys.ts'
import type { Host, HostOptions } from './host.ts'
import type { Peer, Peers } from './peers.ts'
import { type Pace, PEERS_WANTED, REQUEST_TIMEOUT } from './settings.ts'

/** What a connected host has done for us. Times are in seconds, on a clock that never steps. */
interface Activity {
  readonly since: number
  /** When a parcel last went either way. */
  lastParcel: number
  /** When it last brought a statement that was news. */
  lastNews: number
  /** When we made it one of the peers of our own choosing, if we did. */
  chosen?: number
}

interface Deps {
  readonly host: Host
  readonly peers: Peers
  readonly log: Log
  readonly limits: Pace & HostOptions
}

const seconds = (): number => performance.now() / 1000
const newActivity = (): Activity => ({ since: seconds(), lastParcel: seconds(), lastNews: 0 })

/** Which connections stay: those to the peers that we chose, those in use, and others while there is room. */
export class Connections {
  readonly #deps: Deps
  readonly #activities = new Map<string, Activity>()

  constructor(deps: Deps) {
    this.#deps = deps
    const { host } = deps
    host.addEventListener('connection:open', ({ detail }) => {
      const id = detail.remotePeer.toString()
      if (!this.#activities.has(id)) this.#activities.set(id, newActivity())
      this.#makeRoom()
    })
    host.addEventListener('peer:disconnect', ({ detail }) => {
      this.#activities.delete(detail.toString())
      // libp2p would remember every host that ever came.
      host.peerStore.delete(detail).catch(() => {})
    })
  }

  noteParcel(id: PeerId): void {
    this.#activityOf(id).lastParcel = seconds()
  }

  noteNews(id: PeerId): void {
    this.#activityOf(id).lastNews = seconds()
  }

  /** The members that we dialled for gossip. Those that dial us, or have us dial them, could all be one attacker. */
  chosen(): Peer[] {
    return this.#members().filter(({ id }) => this.#activityOf(id).chosen !== undefined)
  }

  /** Keeps a member that we have dialled at one of these keys. Returns whether that is one more. */
  choose(keys: readonly Key[]): boolean {
    const hosts = this.#members().filter(({ id, key }) => keys.includes(key) && this.#dialled(id).length > 0)
    const activities = hosts.map(({ id }) => this.#activityOf(id))
    if (!activities[0] || activities.some(({ chosen }) => chosen !== undefined)) return false
    activities[0].chosen = seconds()
    return true
  }

  /** The members whose journals are read. One that only came with a parcel is not, unless we have few others. */
  followed(): Peer[] {
    const settled = seconds() - 2 * this.#deps.limits.idleTime
    return this.#members().filter(({ id }, index) => {
      const { chosen, since } = this.#activityOf(id)
      return index < 2 * PEERS_WANTED || chosen !== undefined || since < settled
    })
  }

  /** Drops the least useful chosen peer once a new one has had its trial, and closes the idle connections that we dialled. */
  closeIdle(): void {
    const idleSince = seconds() - this.#deps.limits.idleTime
    const tried = this.chosen()
      .map(({ id }) => this.#activityOf(id))
      .filter(({ chosen = 0 }) => chosen < idleSince)
      .sort((a, b) => b.lastNews - a.lastNews || b.since - a.since)
    for (const activity of tried.slice(PEERS_WANTED)) activity.chosen = undefined
    const chosen = new Set(this.chosen().map(({ id }) => id.toString()))
    const idle = this.#deps.host
      .getPeers()
      .filter(
        (id) =>
          !chosen.has(id.toString()) &&
          this.#dialled(id).length > 0 &&
          this.#activityOf(id).lastParcel < idleSince,
      )
    // For each chosen peer that we lack, one idle connection stays, since a listener may soon become a member.
    for (const id of idle.slice(Math.max(0, PEERS_WANTED - chosen.size)))
      for (const connection of this.#dialled(id)) this.#close(connection, 'idle')
  }

  /** Closes connections over the limit: first to convicts, then to listeners, then to an ISP that has several, then the longest idle. */
  #makeRoom(): void {
    const { host, peers, limits } = this.#deps
    const { maxConnections } = limits
    const open = host.getConnections().filter(({ status }) => status === 'open')
    if (open.length <= maxConnections) return
    const keys = new Map(peers.all().map(({ id, key }) => [id.toString(), key]))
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
        const { lastParcel, lastNews } = this.#activityOf(connection.remotePeer)
        const score = peers.score(connection.remotePeer.toString())
        const count = counts.get(ispOf(connection)) ?? 0
        return { connection, score, count, last: Math.max(lastParcel, lastNews) }
      })
      .sort((a, b) => a.score - b.score || b.count - a.count || a.last - b.last)
    for (const { connection } of candidates.slice(0, open.length - maxConnections))
      this.#close(connection, 'gossip.max_connections')
  }

  #close(connection: Connection, cause: string): void {
    this.#deps.log.debug({ peer: connection.remotePeer.toString(), cause }, 'connection closed')
    connection
      .close({ signal: AbortSignal.timeout(REQUEST_TIMEOUT * 1000) })
      .catch((error) => connection.abort(error))
  }

  #members(): Peer[] {
    return this.#deps.peers.unconvicted().filter(({ stamp }) => stamp)
  }

  #dialled(id: PeerId): Connection[] {
    return this.#deps.host.getConnections(id).filter(({ direction }) => direction === 'outbound')
  }

  #activityOf(id: PeerId): Activity {
    return this.#activities.get(id.toString()) ?? newActivity()
  }
}
