import type { Hash } from '../../bonds/hash.ts'
import { type AnyStatement, anyStatementId, anyStatementShape, introduction } from '../../bonds/statement.ts'
import { decodeStored } from '../../bonds/wire.ts'
import { PAGE, PAGES_PER_ROUND } from '../../gossip/settings.ts'
import type { Environment } from './environment.ts'
import type { ModelGossip } from './gossip.ts'
import type { Isp } from './isp.ts'
import type { Moment } from './timeline.ts'

/** A hash in a CBOR list. */
const ID_BYTES = 34

/** One node's view of its peers' journals. */
interface Follower {
  readonly peers: readonly Isp[]
  readonly known: Set<Hash>
  /** What some peer holds and this node does not. */
  readonly missing: Set<Hash>
  readonly cursors: Map<Isp, string>
  /** Where in each interval its rounds fall. */
  readonly phase: number
}

/**
 * Every round, each node reads on in its peers' journals. Nearly all rounds of a long simulation would find
 * nothing, so only those are played in which a peer holds something that the node lacks.
 */
export class ModelCatchUp {
  readonly #env: Environment
  readonly #gossip: ModelGossip
  readonly #followers = new Map<Isp, Follower>()
  readonly #ids = new WeakMap<AnyStatement, Hash>()

  constructor(env: Environment, gossip: ModelGossip) {
    this.#env = env
    this.#gossip = gossip
  }

  /** To be told of each statement that goes into a journal. */
  learned(isp: Isp, statement: AnyStatement): void {
    if (!this.#env.defence.carries.includes(statement.kind)) return
    const id = this.#ids.get(statement) ?? anyStatementId(statement)
    this.#ids.set(statement, id)
    const { peers, known, missing } = this.#followerOf(isp)
    known.add(id)
    missing.delete(id)
    for (const peer of peers) {
      peer.host.bytesReceived += ID_BYTES
      const follower = this.#followerOf(peer)
      if (follower.known.has(id)) continue
      follower.missing.add(id)
      this.#schedule(peer, this.#env.now)
    }
  }

  /** Schedules the node's first round after this moment, unless an earlier one is due. */
  #schedule(isp: Isp, after: Moment): void {
    const { roundSeconds } = this.#env.settings
    const follower = this.#followerOf(isp)
    // The margin keeps a rounding error from scheduling the current round again.
    const round =
      (Math.floor(after / roundSeconds - follower.phase + 1e-6) + 1 + follower.phase) * roundSeconds
    this.#env.timeline.atEarliest(follower, round, () => this.#round(isp, follower))
  }

  async #round(isp: Isp, follower: Follower): Promise<void> {
    const { links, now } = this.#env
    for (const peer of follower.peers) {
      const { known } = this.#followerOf(peer)
      const offered = [...follower.missing].filter((id) => known.has(id))
      if (offered.length === 0) continue
      const openAt = links.openAt(isp.host, peer.host, now)
      if (openAt === now && (await this.#readJournal(isp, follower, peer))) {
        // What has expired in the meantime, or was not worth keeping, will never be learned.
        for (const id of offered) follower.missing.delete(id)
      } else this.#schedule(isp, openAt)
    }
  }

  /** Whether it came to the end within the round. */
  async #readJournal(isp: Isp, { cursors, missing }: Follower, peer: Isp): Promise<boolean> {
    const { journal } = peer.ledger
    const { timeline, now } = this.#env
    // The list comes, the request for what is missing goes, and the statements come.
    const fetchedAt = now + 3 * (isp.host.peers.get(peer.host) as number)
    for (let pages = 0; pages < PAGES_PER_ROUND; pages++) {
      const { ids, cursor } = await journal.listAll(cursors.get(peer) ?? '', PAGE)
      for (const id of ids) {
        const bytes = missing.has(id) && (await journal.read(id))
        if (!bytes) continue
        peer.host.bytesReceived += ID_BYTES
        isp.host.bytesReceived += bytes.length
        const statement = decodeStored(anyStatementShape, bytes)
        for (const told of [...introduction(peer.membership, [statement]), statement])
          timeline.at(fetchedAt, () => this.#gossip.tell(isp, told))
      }
      cursors.set(peer, cursor)
      if (ids.length < PAGE) return true
    }
    return false
  }

  #followerOf(isp: Isp): Follower {
    const follower = this.#followers.get(isp) ?? {
      peers: [...isp.host.peers.keys()].flatMap((host) => this.#gossip.listeners.get(host) ?? []),
      known: new Set(),
      missing: new Set(),
      cursors: new Map(),
      phase: this.#env.random.fork(`rounds/${isp.host.index}`).fraction(),
    }
    this.#followers.set(isp, follower)
    return follower
  }
}
