import type { PeerId } from '@libp2p/interface'
import { messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import type { BoundStamp } from '../bonds/bound-stamp.ts'
import type { Key } from '../bonds/keys.ts'
import { checkHost, checkMember } from '../bonds/membership.ts'
import type { Exchanges } from './exchanges.ts'
import { type Host, MEMBERSHIP_SCORE } from './host.ts'
import type { LocalNode } from './local-node.ts'
import { ALSO, FEATURES_REQUEST, HELLO } from './messages.ts'

/** A connected host that has shown which ISP it speaks for. */
export interface Peer {
  readonly id: PeerId
  readonly key: Key
  /** Its ISP's domain stamp. Without one it is a listener. */
  readonly stamp: BoundStamp | undefined
  readonly convicted: boolean
  /** The additions to the protocol that it takes. */
  readonly features: readonly string[]
}

interface Deps {
  readonly host: Host
  readonly node: LocalNode
  readonly exchanges: Exchanges
  onGreeted(): void
}

/** Who is at the other end of each connection. */
export class Peers {
  readonly #deps: Deps
  readonly #peers = new Map<string, Peer>()
  readonly #greetings = new Map<string, Promise<void>>()

  constructor(deps: Deps) {
    this.#deps = deps
    const { host, node } = deps
    host.addEventListener('peer:connect', ({ detail }) => void this.greet(detail))
    host.addEventListener('peer:disconnect', ({ detail }) => {
      const peer = this.#peers.get(detail.toString())
      if (this.#peers.delete(detail.toString())) node.log.info({ key: peer?.key }, 'peer left')
    })
  }

  all(): Peer[] {
    return [...this.#peers.values()]
  }

  unconvicted(): Peer[] {
    return this.all().filter((peer) => !peer.convicted)
  }

  score(id: string): number {
    const peer = this.#peers.get(id)
    if (!peer) return MEMBERSHIP_SCORE.ungreeted
    if (peer.convicted) return MEMBERSHIP_SCORE.convicted
    return peer.stamp ? MEMBERSHIP_SCORE.member : MEMBERSHIP_SCORE.listener
  }

  /**
   * The hosts of a convicted key are no longer heard, read or counted. Hanging up would gain nothing,
   * since anyone may listen, and this way they learn of the conviction too.
   */
  convict(key: Key): void {
    for (const [id, peer] of this.#peers) {
      if (peer.key === key) this.#peers.set(id, { ...peer, convicted: true })
    }
  }

  /** A host of this key. After a change of key, a host greets with another key of the domain, so we ask it about this one. */
  async hostOf(key: Key, domain: string): Promise<Peer | undefined> {
    const { node, exchanges } = this.#deps
    const known = this.all().find((peer) => peer.key === key)
    if (known) return known
    const published = await node.contacts.keysOf(domain)
    for (const peer of this.all().filter((one) => published.includes(one.key))) {
      const signature = await exchanges.ask(peer.id, ALSO, key).catch(() => undefined)
      const host = peer.id.toMultihash().bytes
      if (signature && !checkHost(node.network, { key, signature, domainStamp: undefined }, host)) return peer
    }
    return undefined
  }

  /** A peer's features follow its config, which may be reloaded while it stays connected. */
  async updateFeatures({ id }: Pick<Peer, 'id'>): Promise<void> {
    const features = await this.#deps.exchanges.ask(id, FEATURES_REQUEST, {}).catch(() => undefined)
    const peer = this.#peers.get(id.toString())
    if (peer && features) this.#peers.set(id.toString(), { ...peer, features })
  }

  /** Applies new blocks and pardons, and greets again each peer whose domain stamp is missing or has expired. */
  async refresh(): Promise<void> {
    const { host, node } = this.#deps
    for (const { id, key } of this.all()) {
      const convicted = await node.isConvicted(key)
      const peer = this.#peers.get(id.toString())
      if (peer) this.#peers.set(id.toString(), { ...peer, convicted })
    }
    const now = node.clock()
    const lapsed = host
      .getPeers()
      .filter((id) => (this.#peers.get(id.toString())?.stamp?.expires ?? 0) <= now)
    await Promise.all(lapsed.map((id) => this.greet(id)))
  }

  /** Learns whom a host speaks for, and hangs up on one that cannot say. */
  greet(id: PeerId): Promise<void> {
    const { host, node } = this.#deps
    const name = id.toString()
    const greeting =
      this.#greetings.get(name) ??
      this.#greet(id)
        .catch((error) => {
          node.log.debug({ peer: name, error: messageOf(error) }, 'greeting failed')
          // libp2p's own `hangUp` never returns if the connection has just closed.
          for (const connection of host.getConnections(id)) connection.abort(new Error('not greeted'))
        })
        .finally(() => this.#greetings.delete(name))
    this.#greetings.set(name, greeting)
    return greeting
  }

  async #greet(id: PeerId): Promise<void> {
    const { host, node, exchanges, onGreeted } = this.#deps
    const { network, clock, log, contacts } = node
    const membership = await exchanges.ask(id, HELLO, {})
    const { key } = membership
    const refusal = checkHost(network, membership, id.toMultihash().bytes)
    if (refusal) throw new Error(`${refusal.reason}: ${refusal.detail}`)
    const member = await checkMember(network, membership, id.toMultihash().bytes, clock())
    const stamp = member instanceof Refusal ? undefined : member
    const features = await exchanges.ask(id, FEATURES_REQUEST, {}).catch((error) => {
      if (error.name === 'UnsupportedProtocolError') return []
      throw error
    })
    const convicted = await node.isConvicted(key)
    if (host.getConnections(id).length === 0) return
    const before = this.#peers.get(id.toString())
    this.#peers.set(id.toString(), { id, key, stamp, convicted, features })
    if (before && before.stamp?.text === stamp?.text) return
    log.info(
      { key, ...(member instanceof Refusal ? { listener: member.detail } : { domain: member.owner }) },
      'peer joined',
    )
    if (stamp) contacts.meet(stamp.owner, key)
    onGreeted()
  }
}
