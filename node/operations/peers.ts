import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { KEY, type Key } from '../../bonds/keys.ts'
import { block, type KeyStanding, listStandings, pardon } from '../bonds/evidence/convictions.ts'
import type { BondNetwork } from '../bonds/network.ts'
import { readDomain } from '../config/typed-address.ts'
import type { Context } from '../context.ts'
import { type ConvictionFile, convictionFile } from './conviction-file.ts'

/** Another ISP, as the operator sees it. */
export interface ListedPeer {
  readonly key: Key
  /** What its domain stamp says, if it has shown one. */
  readonly domain: string | null
  readonly standing: 'good' | KeyStanding['state']
  readonly since: string | null
  /** How many of its hosts are connected. It is 0 for an ISP whose gossip we ignore. */
  readonly hosts: number
}

/** An ISP that answered our greeting. */
export interface ReachedPeer {
  readonly key: Key
  readonly isMember: boolean
  readonly isBarred: boolean
}

const REACH_TIMEOUT_MS = 30_000

/** Lists, blocks and pardons the ISPs that are connected or have a record here. A name is a key or a domain. */
export class PeerList {
  readonly #context: Context
  readonly #network: BondNetwork

  constructor(context: Context, network: BondNetwork) {
    this.#context = context
    this.#network = network
  }

  async list(): Promise<ListedPeer[]> {
    const listed = new Map<Key, ListedPeer>()
    for (const { key, domain, state, since } of await listStandings(this.#context.store)) {
      listed.set(key, { key, domain: domain || null, standing: state, since: isoTime(since), hosts: 0 })
    }
    for (const { key, stamp } of this.#network.gossip.peers()) {
      const known = listed.get(key) ?? unlisted(key)
      const hosts = ['blocked', 'convicted'].includes(known.standing) ? 0 : known.hosts + 1
      listed.set(key, { ...known, domain: stamp?.owner ?? known.domain, hosts })
    }
    return [...listed.values()].sort((a, b) =>
      `${a.domain} ${a.key}`.localeCompare(`${b.domain} ${b.key}`, 'en'),
    )
  }

  /** Dials a domain's ISP. The answer is null if no host with one of its keys returns our greeting. */
  async reach(domain: string): Promise<ReachedPeer | null> {
    const signal = AbortSignal.timeout(REACH_TIMEOUT_MS)
    for (const key of await this.#network.contacts.keysOf(domain)) {
      const peer = await this.#network.gossip.reach(key, domain, signal)
      if (peer) return { key: peer.key, isMember: peer.stamp !== undefined, isBarred: peer.convicted }
    }
    return null
  }

  async block(name: string): Promise<ListedPeer | Refusal> {
    const isp = await this.#identify(name)
    if (isp instanceof Refusal) return isp
    if (this.#network.ledger.keyring.find(isp.key))
      return new Refusal('wrong-key', `${name} is this node itself`)
    await block(this.#context, isp.key, isp.domain ?? '')
    return this.#changed(isp, 'key blocked')
  }

  async pardon(name: string): Promise<ListedPeer | Refusal> {
    const isp = await this.#onRecord(name, ['blocked', 'convicted'])
    if (isp instanceof Refusal) return isp
    await pardon(this.#context, isp.key)
    return this.#changed(isp, 'key pardoned')
  }

  async conviction(name: string): Promise<ConvictionFile | Refusal> {
    const isp = await this.#onRecord(name, ['convicted', 'pardoned'])
    if (isp instanceof Refusal) return isp
    const statement = await this.#network.ledger.journal.readConviction(isp.key)
    if (!statement) return new Refusal('no-conflict', `this node holds no evidence against ${name}`)
    return convictionFile(this.#context.network, isp.key, isp.domain ?? '', statement)
  }

  async #changed({ key, domain }: ListedPeer, event: string): Promise<ListedPeer> {
    this.#context.log.warn({ key, domain }, event)
    this.#network.gossip.findPeers()
    return (await this.list()).find((isp) => isp.key === key) ?? { ...unlisted(key), domain }
  }

  /** A domain can publish anyone's key, and a stamp can name anyone's domain, so the two must agree. */
  async #identify(name: string): Promise<ListedPeer | Refusal> {
    const known = await this.list()
    const find = (key: Key): ListedPeer => known.find((isp) => isp.key === key) ?? unlisted(key)
    const text = name.trim().toLowerCase()
    if (KEY.test(text)) return find(text)
    const domain = readDomain(text)
    if (domain instanceof Refusal)
      return new Refusal('malformed', `"${name}" is neither a domain nor a key of 64 hexadecimal digits`)
    const published = await this.#network.contacts.keysOf(domain)
    const isp = onlyOne(domain, published.map(find), 'publishes no poebond key')
    if (isp instanceof Refusal) return isp
    if ((isp.domain ?? domain) === domain) return { ...isp, domain }
    return new Refusal(
      'wrong-key',
      `${domain} publishes the key of ${isp.domain}. To block all of that ISP, name ${isp.key}`,
    )
  }

  async #onRecord(name: string, states: readonly ListedPeer['standing'][]): Promise<ListedPeer | Refusal> {
    const text = name.trim().toLowerCase()
    const named = (await this.list()).filter(({ key, domain }) => key === text || domain === readDomain(text))
    const found = named.filter(({ standing }) => states.includes(standing))
    return onlyOne(name, found, `is not ${states.join(' or ')} here`)
  }
}

function unlisted(key: Key): ListedPeer {
  return { key, domain: null, standing: 'good', since: null, hosts: 0 }
}

function onlyOne(name: string, found: readonly ListedPeer[], otherwise: string): ListedPeer | Refusal {
  if (found.length <= 1) return found[0] ?? new Refusal('unknown-key', `${name} ${otherwise}`)
  const keys = found.map(({ key }) => key).join(', ')
  return new Refusal('duplicate', `${name} has several keys. Name one: ${keys}`)
}
