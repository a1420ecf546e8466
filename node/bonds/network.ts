import { createHmac } from 'node:crypto'
import { MINUTE } from '../../base/time.ts'
import { FEATURES } from '../../bonds/features.ts'
import type { Key } from '../../bonds/keys.ts'
import { tollWords } from '../../bonds/toll.ts'
import { type Gossip, startGossip } from '../../gossip/gossip.ts'
import type { LocalNode } from '../../gossip/local-node.ts'
import { DEFAULT_PACE, type Pace, TEST_PACE } from '../../gossip/settings.ts'
import { noteProvenance } from '../captchas/provenance.ts'
import { listening, multiaddrOf } from '../config/endpoint.ts'
import { type NodeConfig, servedDomains } from '../config/node.ts'
import type { ConfigOf } from '../config/setting.ts'
import type { Keys } from '../context.ts'
import { Contacts } from '../network/contacts.ts'
import { Directory } from '../network/directory.ts'
import { type Dns, systemDns } from '../network/dns.ts'
import { IspFeatures } from '../network/features.ts'
import type { Isps } from '../network/isps.ts'
import type { Listing } from '../network/record.ts'
import { hostName, type Runtime } from '../runtime.ts'
import { channelsOf } from './channels.ts'
import { checkStanding, listConvicts } from './evidence/convictions.ts'
import { Ledger } from './ledger.ts'
import type { bondSections } from './settings.ts'
import { shareTaken } from './toll/settings.ts'

export interface BondNetwork {
  readonly ledger: Ledger
  readonly keys: Keys
  readonly gossip: Gossip
  readonly contacts: Contacts
  readonly isps: Isps
  /** Each is called with every statement that is news here. */
  readonly onStatement: Isps['onStatement']
}

/** The ledger, and the gossip that keeps it in step with other ISPs. */
export async function joinNetwork(
  runtime: Runtime<NodeConfig & ConfigOf<typeof bondSections>>,
  chosenPace?: Pace,
): Promise<BondNetwork> {
  const { folder, config, context, onStop } = runtime
  let gossip: Gossip | undefined
  const sendParcels: (() => void)[] = []
  const isTest = config.network.profile === 'test'
  const pace = chosenPace ?? (isTest ? TEST_PACE : DEFAULT_PACE)
  const onStatement: BondNetwork['onStatement'] = []
  const keys = await folder.keys()
  const otherKeys = [...keys.former, ...(keys.next ? [keys.next] : [])]

  const dns = config.directory.dns ? systemDns(config.directory.dns_servers) : undefined
  const contacts = await Contacts.load({
    ...context,
    directory: directoryOf(
      runtime,
      dns,
      [context.signer, ...otherKeys].map(({ key }) => key),
    ),
    get configured() {
      return [...config.gossip.peers, ...(config.directory.static?.keys() ?? [])]
    },
    found: () => gossip?.findPeers(),
  })

  if (config.store.url) runtime.every(10 * MINUTE, 'reading contacts', () => contacts.reload())

  const ledger = new Ledger(context, {
    otherKeys,
    poolLimits: {
      atRisk: config.minting.pool_at_risk,
      lost: config.minting.pool_lost,
      tolled: config.toll.pool_tolled,
    },
    keysOf: (domain) => contacts.keysOf(domain),
    announce: (statement) => gossip?.publish(statement),
    learn(statement) {
      for (const listener of onStatement) listener(statement)
      if (statement.kind === 'conviction') gossip?.convict(statement.pledge.origin)
    },
    revokedDirectly({ pledge }) {
      for (const listener of onStatement) listener({ kind: 'revocation', pledge })
    },
    posted() {
      for (const send of sendParcels) send()
    },
    peersTakeHints() {
      const members = gossip?.peers().filter(({ stamp }) => stamp) ?? []
      return members.length > 0 && members.every(({ features }) => features.includes('hints'))
    },
    patience: pace.patience,
    maxMegabytes: config.gossip.max_megabytes,
    delivered: (transaction, { pledge, backing }) => noteProvenance(transaction, pledge.origin, backing),
  })

  const isBarred = async (key: Key): Promise<boolean> =>
    (await checkStanding(context.store, key)) !== undefined
  const node: LocalNode = {
    ...context,
    otherKeys,
    contacts,
    features: [...FEATURES, ...tollWords(shareTaken(config.toll))],
    journal: ledger.journal,
    domainStamp: async () => (await ledger.domainStamps.current())?.text,
    isConvicted: isBarred,
    hear: (statement) => ledger.hear(statement),
  }
  const { listen, max_connections: maxConnections } = config.gossip
  const host = {
    seed: await gossipSeed(runtime),
    listen: multiaddrOf(listen),
    crowded: isTest,
    maxConnections,
  }
  gossip = await listening('gossip.listen', listen, startGossip(node, { ...host, ...pace }))
  onStop(gossip.stop)
  onStop(() => dns?.cancel())
  for (const channel of channelsOf(ledger)) sendParcels.push(await gossip.open(channel))
  await ledger.pool.readGeneration()
  runtime.every(pace.hintInterval, 'publishing hints', () => ledger.publishHints())
  runtime.every(pace.roundInterval, 'gossiping unanswered revocations', (signal) =>
    ledger.surrenders.gossipOverdue(signal),
  )
  runtime.every(10 * MINUTE, 'tidying the shares', (signal) => ledger.tidy(signal))
  const features = new IspFeatures(context, gossip)
  onStop(() => features.stop())
  const isps: Isps = {
    ...{ dns, isBarred, onStatement, journal: ledger.journal, open: gossip.open },
    keysOf: (domain) => contacts.keysOf(domain),
    directRevocations: (after, limit) => ledger.directLog.after(after, limit),
    async featuresOf(domain) {
      const [key] = await contacts.keysOf(domain)
      if (key === undefined) return []
      return isps.isOurs(key) ? node.features : features.of(key, domain)
    },
    takes: async (domain, feature) => (await isps.featuresOf(domain)).includes(feature),
    isKnown: (key) => contacts.knows(key),
    convicts: () => listConvicts(context.store),
    isOurs: (key) => ledger.keyring.find(key) !== undefined,
  }
  return { ledger, keys, gossip, contacts, isps, onStatement }
}

/** A second host is made by copying a folder, and peers would take two hosts with one identity for one. */
async function gossipSeed({ folder, config }: Runtime): Promise<Uint8Array> {
  const seed = await folder.hostSeed()
  return config.store.url ? createHmac('sha256', seed).update(hostName(config)).digest() : seed
}

function directoryOf(
  { config, context, onReload }: Runtime,
  dns: Dns | undefined,
  ours: readonly Key[],
): Directory {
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
  return new Directory({ ...context, table, dns, allowPrivate: config.directory.allow_private_addresses })
}
