import { createHmac } from 'node:crypto'
import { Refusal } from '../../base/refusal.ts'
import { MINUTE } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { REFUSES_UNPAID } from '../../bonds/recovery.ts'
import { type Gossip, startGossip } from '../../gossip/gossip.ts'
import type { LocalNode } from '../../gossip/local-node.ts'
import type { Pace } from '../../gossip/settings.ts'
import { listening, multiaddrOf } from '../config/endpoint.ts'
import { servedDomains } from '../config/node.ts'
import type { Context } from '../context.ts'
import { hostName, type Runtime } from '../runtime.ts'
import { Contacts } from './contacts.ts'
import { Directory } from './directory.ts'
import { systemDns } from './dns.ts'
import { type IspAccess, IspFeatures } from './isps.ts'
import { OwnRecords } from './own-records.ts'
import { type Listing, recordName } from './record.ts'

/** What this ISP says and hears by gossip. */
export type Member = Required<Omit<LocalNode, keyof Context | 'contacts'>>

export interface JoinedNetwork {
  readonly gossip: Gossip
  readonly contacts: Contacts
  readonly isps: IspAccess
}

/** Starts DNS, contacts and gossip, which every scheme uses. */
export async function joinNetwork(runtime: Runtime, member: Member, pace: Pace): Promise<JoinedNetwork> {
  const { config, context, onStop } = runtime
  const ours = [context.signer, ...member.otherKeys].map(({ key }) => key)
  const dns = config.directory.dns ? systemDns(config.directory.dns_servers) : undefined
  const allowPrivate = config.directory.allow_private_addresses
  const table = staticListings(runtime, ours)
  const ownRecords = dns && new OwnRecords(new Directory({ ...context, table: new Map(), dns, allowPrivate }))
  let gossip: Gossip | undefined
  const contacts = await Contacts.load({
    ...context,
    directory: new Directory({ ...context, table, dns, allowPrivate }),
    get configured() {
      return [...config.gossip.peers, ...(config.directory.static?.keys() ?? [])]
    },
    found: () => gossip?.findPeers(),
  })
  if (config.store.url) runtime.every(10 * MINUTE, 'reading contacts', () => contacts.reload())

  const { listen, max_connections: maxConnections } = config.gossip
  const crowded = config.network.profile === 'test'
  const options = {
    seed: await gossipSeed(runtime),
    listen: multiaddrOf(listen),
    crowded,
    maxConnections,
    ...pace,
  }
  const node: LocalNode = {
    ...context,
    ...member,
    contacts,
    get features() {
      return member.features
    },
  }
  gossip = await listening('gossip.listen', listen, startGossip(node, options))
  onStop(gossip.stop)
  onStop(() => dns?.cancel())
  const features = new IspFeatures(context, gossip)
  onStop(() => features.stop())
  await features.load()

  const isps: IspAccess = {
    dns,
    open: gossip.open,
    keysOf: (domain) => contacts.keysOf(domain),
    async featuresOf(domain) {
      const [key] = await contacts.keysOf(domain)
      if (key === undefined) return []
      return ours.includes(key) ? member.features : features.of(key, domain)
    },
    correspondents: () =>
      features.all().map(([key, features]) => ({ domain: contacts.domainOf(key) ?? key, features })),
    takes: async (domain, feature) => (await isps.featuresOf(domain)).includes(feature),
    async refusesUnpaid(domain) {
      const [key] = await contacts.keysOf(domain)
      if (key !== undefined && !ours.includes(key)) await features.refresh(key, domain)
      return (await isps.featuresOf(domain)).includes(REFUSES_UNPAID)
    },
    async checkPublished(domain, receiving) {
      const { key } = context.signer
      // An ISP in our static table is taken to have us in its own, as is every ISP if the operator has listed us there.
      if (table.has(receiving) || config.directory.static?.get(domain)?.keys.includes(key)) return undefined
      if (!(await ownRecords?.lacks(domain, key))) return undefined
      // Mail to a domain that takes no part, or that cannot be looked up, has a reason of its own.
      if ((await contacts.keysOf(receiving).catch(() => [])).length === 0) return undefined
      const detail = `${recordName(domain)} does not publish this node's key. "poebond doctor" prints the record to add`
      return new Refusal('unpublished', detail)
    },
    isKnown: (key) => contacts.knows(key),
    isOurs: (key) => ours.includes(key),
  }
  return { gossip, contacts, isps }
}

/** A second host is made by copying a folder, and peers would take two hosts with one identity for one. */
async function gossipSeed({ folder, config }: Runtime): Promise<Uint8Array> {
  const seed = await folder.hostSeed()
  return config.store.url ? createHmac('sha256', seed).update(hostName(config)).digest() : seed
}

/** The domains that are not looked up in DNS. The map follows the config when that is reloaded. */
function staticListings({ config, onReload }: Runtime, ours: readonly Key[]): Map<string, Listing> {
  const table = new Map<string, Listing>()
  function fill(): void {
    table.clear()
    for (const [domain, listing] of config.directory.static ?? []) table.set(domain, listing)
    // Mail between our own users does not depend on DNS.
    for (const domain of servedDomains(config)) {
      const { keys = [], addresses = [] } = table.get(domain) ?? {}
      table.set(domain, { keys: [...new Set([...ours, ...keys])], addresses })
    }
  }
  fill()
  onReload(() => fill)
  return table
}
