import { randomBytes } from 'node:crypto'
import { destination, pino, stdTimeFunctions } from 'pino'
import type { Log } from '../bonds/log.ts'
import { type Clock, HOUR } from '../bonds/time.ts'
import { type Gossip, startGossip } from '../gossip/gossip.ts'
import type { Home } from '../gossip/home.ts'
import { DEFAULT_PACE, TEST_PACE } from '../gossip/settings.ts'
import { mintInBackground } from '../minting/mint.ts'
import { systemClock } from '../timing/clock.ts'
import { Recurring } from '../timing/recurring.ts'
import { Captchas } from './captchas/captchas.ts'
import { noteProvenance } from './captchas/provenance.ts'
import { configuredNetwork, servedDomains } from './config/derived.ts'
import { listeningFault, multiaddrOf } from './config/endpoint.ts'
import type { Config } from './config/schema.ts'
import { Contacts } from './directory/contacts.ts'
import { Directory } from './directory/directory.ts'
import { systemDns } from './directory/dns.ts'
import { Folder } from './folder.ts'
import { adminServer } from './http/admin.ts'
import { publicServer } from './http/public.ts'
import type { Context } from './ledger/context.ts'
import { isConvicted } from './ledger/convictions.ts'
import { Ledger } from './ledger/ledger.ts'
import { Filter } from './mail/filter.ts'
import { startMilter } from './mail/milter/server.ts'
import { BondPostage } from './postage/bond-postage.ts'
import { Desk } from './postage/desk.ts'
import { Senders } from './postage/senders.ts'
import { identityOf, type Status, statusOf } from './status.ts'
import { openLevelStore } from './store/level.ts'
import { sweepCautiously } from './store/sweep.ts'
import { Deposits } from './supply/deposits.ts'
import { DomainStampKeeper } from './supply/domain-stamp.ts'
import { TopUp } from './supply/top-up.ts'

export interface NodeOptions {
  /** By default, JSON lines on standard error. */
  readonly log?: Log
  readonly clock?: Clock
}

/** A node without its doors. */
interface Core {
  readonly config: Config
  readonly context: Context
  readonly ledger: Ledger
  readonly gossip: Gossip
  readonly desk: Desk
  readonly deposits: Deposits
  readonly captchas: Captchas
  status(): Promise<Status>
}

export interface RunningNode extends Core {
  readonly folder: Folder
  stop(): Promise<void>
}

/** What every step of starting needs. Parts are stopped in the reverse of the order in which they began. */
interface Site {
  readonly folder: Folder
  readonly config: Config
  onStop(stop: () => unknown): void
}

/** Starts the node in this folder. It resolves once every listener serves, with or without peers. */
export async function startNode(path: string, options: NodeOptions = {}): Promise<RunningNode> {
  const folder = new Folder(path)
  const stops: (() => unknown)[] = []
  const site: Site = { folder, config: await folder.config(), onStop: (stop) => stops.push(stop) }
  async function stop(): Promise<void> {
    for (let next = stops.pop(); next; next = stops.pop()) await next()
  }
  try {
    const context = await openContext(site, options)
    const core = startSchemes(site, context, await joinNetwork(site, context))
    await openDoors(site, core)
    return { ...core, folder, stop }
  } catch (error) {
    await stop()
    throw error
  }
}

async function openContext({ folder, config, onStop }: Site, options: NodeOptions): Promise<Context> {
  const { log = standardLog(config), clock = systemClock } = options
  const signer = await folder.signer()
  const store = await openLevelStore(folder.storePath)
  onStop(() => store.close())
  const sweeper = new Recurring('sweeping the store', HOUR, log, () => sweepCautiously(store, clock()))
  onStop(() => sweeper.stop())
  return { network: configuredNetwork(config), signer, store, clock, random: randomBytes, log }
}

function standardLog({ log, domain }: Config): Log {
  // A log that cannot be written, as on a full disk, must not stop the mail.
  const output = destination({ dest: 2, sync: true, maxLength: 1024 * 1024 }).on('error', () => {})
  const formatters = { level: (level: string) => ({ level }) }
  return pino(
    { level: log.level, base: { node: domain }, timestamp: stdTimeFunctions.isoTime, formatters },
    output,
  )
}

interface Joined {
  readonly ledger: Ledger
  readonly gossip: Gossip
  readonly contacts: Contacts
}

async function joinNetwork({ folder, config, onStop }: Site, context: Context): Promise<Joined> {
  const { store, signer } = context
  let gossip: Gossip | undefined

  const dns = config.directory.dns ? systemDns(config.directory.dns_servers) : undefined
  const table = new Map(config.directory.static)
  const configured = [...config.gossip.peers, ...table.keys()]
  // Mail between our own users does not depend on DNS.
  for (const domain of servedDomains(config)) {
    const { keys = [], addresses = [] } = table.get(domain) ?? {}
    table.set(domain, { keys: [...new Set([signer.key, ...keys])], addresses })
  }
  const allowPrivate = config.directory.allow_private_addresses
  const directory = new Directory({ ...context, table, dns, allowPrivate })
  const contacts = await Contacts.load({
    ...context,
    directory,
    configured,
    found: () => gossip?.findPeers(),
  })

  const ledger = new Ledger(context, {
    keysOf: (domain) => directory.keysOf(domain),
    announce: (statement) => gossip?.publish(statement),
    learn: ({ kind, pledge }) => kind === 'conviction' && gossip?.convict(pledge.origin),
    posted: () => gossip?.sendReleases(),
    delivered: (transaction, { pledge, backing }) => noteProvenance(transaction, pledge.origin, backing),
  })

  const home: Home = {
    ...context,
    contacts,
    journal: ledger.journal,
    outbox: ledger.outbox,
    domainStamp: async () => (await ledger.domainStamps.current())?.text,
    isConvicted: (key) => isConvicted(store, key),
    hear: (statement) => ledger.hear(statement),
    release: (bond, release) => ledger.wallet.release(bond, release),
  }
  const isTest = config.network.profile === 'test'
  const host = { seed: await folder.hostSeed(), listen: multiaddrOf(config.gossip.listen), crowded: isTest }
  gossip = await listening(
    config,
    'gossip',
    startGossip(home, { ...host, ...(isTest ? TEST_PACE : DEFAULT_PACE) }),
  )
  onStop(gossip.stop)
  onStop(() => dns?.cancel())
  return { ledger, gossip, contacts }
}

function startSchemes(site: Site, context: Context, { ledger, gossip, contacts }: Joined): Core {
  const { config, onStop } = site
  const keeper = new DomainStampKeeper(context, ledger.domainStamps, config.domain, mintInBackground)
  onStop(() => keeper.stop())
  const { minting } = config
  const topUp = minting.top_up ? new TopUp(context, ledger.wallet, minting, mintInBackground) : undefined
  onStop(() => topUp?.stop())

  const senders = new Senders(servedDomains(config), config.milter.logins ?? new Map())
  const bonds = new BondPostage(ledger, contacts, (payer) => topUp?.drawnOn(payer))
  const captchas = startCaptchas(site, context, ledger)
  return {
    config,
    context,
    ledger,
    gossip,
    desk: new Desk([bonds], senders, context.log),
    deposits: new Deposits(context, ledger, senders, () => keeper.reconsider()),
    captchas,
    status: () => statusOf(config, context, { ledger, gossip, captchas, minting: keeper.minting }),
  }
}

function startCaptchas({ config, onStop }: Site, context: Context, ledger: Ledger): Captchas {
  const { authorities, guesses, low_stock: lowStock } = config.captchas
  const captchas = new Captchas(context, {
    guesses,
    lowStock,
    domains: servedDomains(config),
    wallet: ledger.wallet,
    revoked: () => ledger.revoked(),
    isConvicted: (key) => isConvicted(context.store, key),
  })
  if (authorities.length > 0) {
    const tending = new Recurring('tending the CAPTCHAs', HOUR, context.log, () => captchas.tend())
    onStop(() => tending.stop())
  }
  return captchas
}

async function openDoors({ folder, config, onStop }: Site, core: Core): Promise<void> {
  const { context, ledger, desk, deposits } = core
  const { log } = context
  const servers = {
    admin: adminServer({ ...core, wallet: ledger.wallet, token: await folder.ensureToken() }),
    public: publicServer(log, identityOf(config, context), deposits),
  }
  for (const name of ['admin', 'public'] as const) {
    onStop(() => servers[name].close())
    await listening(config, name, servers[name].listen({ ...config[name].listen }))
  }

  const { listen, socket_mode, authserv_id, trusted_networks } = config.milter
  const filter = new Filter(desk, {
    domain: config.domain,
    authserv: authserv_id,
    trustedNetworks: trusted_networks,
  })
  onStop(
    await listening(
      config,
      'milter',
      startMilter({ endpoint: listen, socketMode: socket_mode, filter, log }),
    ),
  )
}

function listening<T>(config: Config, door: keyof Status['listeners'], starting: Promise<T>): Promise<T> {
  return starting.catch((error) => {
    throw listeningFault(`${door}.listen`, config[door].listen, error)
  })
}
