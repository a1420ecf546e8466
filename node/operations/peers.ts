import { Refusal } from '../../base/refusal.ts'
import { isoTime } from '../../base/time.ts'
import { KEY, type Key } from '../../bonds/keys.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import { block, type KeyStanding, listStandings, pardon } from '../bonds/evidence/convictions.ts'
import type { Ledger } from '../bonds/ledger.ts'
import { readDomain } from '../config/typed-address.ts'
import type { Context } from '../context.ts'
import type { Contacts } from '../network/contacts.ts'
import { type ConvictionFile, convictionFile } from './conviction-file.ts'

/** Another ISP, as the operator sees it. */
export interface ListedPeer {
  readonly key: Key
  /** What its domain stamp says, if it has shown one. */
  readonly domain: string | null
  readonly standing: 'good' | KeyStanding['state']
  readonly since: string | null
  /** Those that are connected and heard. */
  readonly hosts: number
}

export interface PeerSources {
  readonly ledger: Ledger
  readonly gossip: Pick<Gossip, 'peers' | 'findPeers'>
  readonly contacts: Pick<Contacts, 'keysOf'>
}

/** The ISPs that are connected or have a record here, and the operator's rulings on them. A name is a key or a domain. */
export class PeerList {
  readonly #context: Context
  readonly #sources: PeerSources

  constructor(context: Context, sources: PeerSources) {
    this.#context = context
    this.#sources = sources
  }

  async list(): Promise<ListedPeer[]> {
    const listed = new Map<Key, ListedPeer>()
    for (const { key, domain, state, since } of await listStandings(this.#context.store)) {
      listed.set(key, { key, domain: domain || null, standing: state, since: isoTime(since), hosts: 0 })
    }
    for (const { key, stamp } of this.#sources.gossip.peers()) {
      const known = listed.get(key) ?? stranger(key)
      const hosts = ['blocked', 'convicted'].includes(known.standing) ? 0 : known.hosts + 1
      listed.set(key, { ...known, domain: stamp?.owner ?? known.domain, hosts })
    }
    return [...listed.values()].sort((a, b) =>
      `${a.domain} ${a.key}`.localeCompare(`${b.domain} ${b.key}`, 'en'),
    )
  }

  async block(name: string): Promise<ListedPeer | Refusal> {
    const isp = await this.#identify(name)
    if (isp instanceof Refusal) return isp
    if (this.#sources.ledger.keyring.find(isp.key))
      return new Refusal('wrong-key', `${name} is this node itself`)
    await block(this.#context, isp.key, isp.domain ?? '')
    return this.#ruled(isp, 'key blocked')
  }

  async pardon(name: string): Promise<ListedPeer | Refusal> {
    const isp = await this.#onRecord(name, ['blocked', 'convicted'])
    if (isp instanceof Refusal) return isp
    await pardon(this.#context, isp.key)
    return this.#ruled(isp, 'key pardoned')
  }

  async conviction(name: string): Promise<ConvictionFile | Refusal> {
    const isp = await this.#onRecord(name, ['convicted', 'pardoned'])
    if (isp instanceof Refusal) return isp
    const statement = await this.#sources.ledger.journal.readConviction(isp.key)
    if (!statement) return new Refusal('no-conflict', `this node holds no evidence against ${name}`)
    return convictionFile(this.#context.network, isp.key, isp.domain ?? '', statement)
  }

  async #ruled({ key, domain }: ListedPeer, event: string): Promise<ListedPeer> {
    this.#context.log.warn({ key, domain }, event)
    this.#sources.gossip.findPeers()
    return (await this.list()).find((isp) => isp.key === key) ?? { ...stranger(key), domain }
  }

  /** A domain can publish anyone's key, and a stamp can name anyone's domain, so the two must agree. */
  async #identify(name: string): Promise<ListedPeer | Refusal> {
    const known = await this.list()
    const find = (key: Key): ListedPeer => known.find((isp) => isp.key === key) ?? stranger(key)
    const text = name.trim().toLowerCase()
    if (KEY.test(text)) return find(text)
    const domain = readDomain(text)
    if (domain instanceof Refusal)
      return new Refusal('malformed', `"${name}" is neither a domain nor a key of 64 hexadecimal digits`)
    const isp = onlyOne(
      domain,
      (await this.#sources.contacts.keysOf(domain)).map(find),
      'publishes no poebond key',
    )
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
    return onlyOne(
      name,
      named.filter(({ standing }) => states.includes(standing)),
      `is not ${states.join(' or ')} here`,
    )
  }
}

function stranger(key: Key): ListedPeer {
  return { key, domain: null, standing: 'good', since: null, hosts: 0 }
}

function onlyOne(name: string, found: readonly ListedPeer[], otherwise: string): ListedPeer | Refusal {
  if (found.length <= 1) return found[0] ?? new Refusal('unknown-key', `${name} ${otherwise}`)
  return new Refusal(
    'duplicate',
    `${name} has several keys. Name one: ${found.map(({ key }) => key).join(', ')}`,
  )
}
