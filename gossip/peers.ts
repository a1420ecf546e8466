import type { PeerId } from '@libp2p/interface'
import { messageOf } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import type { BoundStamp } from '../bonds/bound-stamp.ts'
import type { Key } from '../bonds/keys.ts'
import { checkHost, checkMember } from '../bonds/membership.ts'
import type { Exchanges } from './exchanges.ts'
import { type Host, STANDING } from './host.ts'
import type { LocalNode } from './local-node.ts'
import { ALSO, HELLO, OFFERS } from './messages.ts'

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

/** Who is at the other end of each connection. */
export class Peers {
  readonly #host: Host
  readonly #node: LocalNode
  readonly #exchanges: Exchanges
  readonly #greeted: () => void
  readonly #peers = new Map<string, Peer>()
  readonly #greetings = new Map<string, Promise<void>>()

  constructor(host: Host, node: LocalNode, exchanges: Exchanges, greeted: () => void) {
    this.#host = host
    this.#node = node
    this.#exchanges = exchanges
    this.#greeted = greeted
    host.addEventListener('peer:connect', ({ detail }) => void this.greet(detail))
    host.addEventListener('peer:disconnect', ({ detail }) => {
      const peer = this.#peers.get(detail.toString())
      if (this.#peers.delete(detail.toString())) node.log.info({ key: peer?.key }, 'peer left')
    })
  }

  all(): Peer[] {
    return [...this.#peers.values()]
  }

  inGoodStanding(): Peer[] {
    return this.all().filter((peer) => !peer.convicted)
  }

  standing(id: string): number {
    const peer = this.#peers.get(id)
    if (!peer) return STANDING.ungreeted
    if (peer.convicted) return STANDING.convicted
    return peer.stamp ? STANDING.member : STANDING.listener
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

  /** A host of this key. After a change of key it greets under another that the domain publishes, and is asked. */
  async hostOf(key: Key, domain: string): Promise<Peer | undefined> {
    const { network, contacts } = this.#node
    const known = this.all().find((peer) => peer.key === key)
    if (known) return known
    const published = await contacts.keysOf(domain)
    for (const peer of this.all().filter((one) => published.includes(one.key))) {
      const signature = await this.#exchanges.ask(peer.id, ALSO, key).catch(() => undefined)
      const host = peer.id.toMultihash().bytes
      if (signature && !checkHost(network, { key, signature, domainStamp: undefined }, host)) return peer
    }
    return undefined
  }

  /** Takes up blocks and pardons, and asks again those that had no domain stamp, or whose stamp has run out. */
  async refresh(): Promise<void> {
    for (const { id, key } of this.all()) {
      const convicted = await this.#node.isConvicted(key)
      const peer = this.#peers.get(id.toString())
      if (peer) this.#peers.set(id.toString(), { ...peer, convicted })
    }
    const now = this.#node.clock()
    const lapsed = this.#host
      .getPeers()
      .filter((id) => (this.#peers.get(id.toString())?.stamp?.expires ?? 0) <= now)
    await Promise.all(lapsed.map((id) => this.greet(id)))
  }

  /** Learns whom a host speaks for, and hangs up on one that cannot say. */
  greet(id: PeerId): Promise<void> {
    const name = id.toString()
    const greeting =
      this.#greetings.get(name) ??
      this.#greet(id)
        .catch((error) => {
          this.#node.log.debug({ peer: name, error: messageOf(error) }, 'greeting failed')
          // libp2p's own `hangUp` never returns if the connection has just closed.
          for (const connection of this.#host.getConnections(id)) connection.abort(new Error('not greeted'))
        })
        .finally(() => this.#greetings.delete(name))
    this.#greetings.set(name, greeting)
    return greeting
  }

  async #greet(id: PeerId): Promise<void> {
    const { network, clock, log, contacts } = this.#node
    const membership = await this.#exchanges.ask(id, HELLO, {})
    const { key } = membership
    const refusal = checkHost(network, membership, id.toMultihash().bytes)
    if (refusal) throw new Error(`${refusal.reason}: ${refusal.detail}`)
    const member = await checkMember(network, membership, id.toMultihash().bytes, clock())
    const stamp = member instanceof Refusal ? undefined : member
    const features = await this.#exchanges.ask(id, OFFERS, {}).catch((error) => {
      if (error.name === 'UnsupportedProtocolError') return []
      throw error
    })
    const convicted = await this.#node.isConvicted(key)
    if (this.#host.getConnections(id).length === 0) return
    const before = this.#peers.get(id.toString())
    this.#peers.set(id.toString(), { id, key, stamp, convicted, features })
    if (before && before.stamp?.text === stamp?.text) return
    log.info(
      { key, ...(member instanceof Refusal ? { listener: member.detail } : { domain: member.owner }) },
      'peer joined',
    )
    if (stamp) contacts.meet(stamp.owner, key)
    this.#greeted()
  }
}
