import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import { AuthorityFolder } from '../../authority/folder.ts'
import { Fault } from '../../base/fault.ts'
import { silent } from '../../base/log.ts'
import { Refusal } from '../../base/refusal.ts'
import type { Clock } from '../../base/time.ts'
import { systemClock } from '../../base/time.ts'
import { orderFor } from '../../bonds/bound-stamp.ts'
import { ed25519Signer, type Signer } from '../../bonds/keys.ts'
import { mint } from '../../minting/mint.ts'
import { importBatch } from '../captchas/import.ts'
import { configuredNetwork } from '../config/derived.ts'
import { formatEndpoint, multiaddrOf, type TcpEndpoint } from '../config/endpoint.ts'
import type { Settings } from '../config/schema.ts'
import type { Context } from '../context.ts'
import { Folder, newIspKey } from '../folder.ts'
import { DomainStamps } from '../schemes/bonds/ledger/domain-stamps.ts'
import { openTrialBank, type TrialIsp } from '../schemes/pennies/trial.ts'
import { openLevelStore } from '../store/level.ts'

export const PORTS_PER_NODE = 10

/** Each listener's place among its node's ports. */
export const DOORS = { admin: 0, public: 1, milter: 2, gossip: 3 }

const PENNIES = { deposit: 10_000, startingBalance: 10, freeDaily: 2 }

export interface TestnetOptions {
  /** In their canonical spelling. */
  readonly domains: readonly string[]
  readonly basePort: number
  /** How many each node has in stock, from one authority that all of them trust. */
  readonly captchas?: number
  /** The setting `captchas.low_stock`. */
  readonly lowStock?: number
  /** Whether they use e-pennies. The first is then the bank, and has sold each of them a deposit. */
  readonly pennies?: boolean
  readonly clock?: Clock
}

export interface TestnetNode {
  readonly domain: string
  readonly dir: string
  readonly key: string
  readonly listeners: Record<keyof typeof DOORS, string>
}

/** Where a test network keeps its CAPTCHA authority: beside the nodes, since its key gives every answer. */
export function authorityFolder(path: string): string {
  return join(path, 'authority')
}

/** Writes a folder for each ISP of a network on loopback, ready to run. */
export async function writeTestnet(path: string, options: TestnetOptions): Promise<TestnetNode[]> {
  const { domains, basePort, captchas = 0, clock = systemClock } = options
  if (basePort + domains.length * PORTS_PER_NODE > 65536) {
    throw new Fault('usage', `${domains.length} nodes from port ${basePort} would run past port 65535.`)
  }
  const isps = domains.map((domain, index) => {
    const privateKey = newIspKey()
    const endpoint = (door: keyof typeof DOORS): TcpEndpoint => ({
      host: '127.0.0.1',
      port: basePort + index * PORTS_PER_NODE + DOORS[door],
    })
    return {
      domain,
      folder: new Folder(join(path, domain)),
      privateKey,
      signer: ed25519Signer(privateKey),
      endpoint,
    }
  })
  for (const { folder } of isps) folder.assertUnused()
  const issuer = captchas > 0 ? await AuthorityFolder.create(authorityFolder(path)) : undefined
  const bank = options.pennies ? isps[0] : undefined

  const nodes: TestnetNode[] = []
  for (const { domain, folder, privateKey, signer, endpoint } of isps) {
    const listen = (door: keyof typeof DOORS): string => formatEndpoint(endpoint(door))
    const others = isps
      .filter((other) => other.domain !== domain)
      .map((other) => [
        other.domain,
        { keys: [other.signer.key], addresses: [multiaddrOf(other.endpoint('gossip'))] },
      ])
    const issuers = isps
      .filter((other) => other.domain !== domain)
      .map((other) => [
        other.domain,
        { url: `http://${formatEndpoint(other.endpoint('public'))}`, key: other.signer.key },
      ])
    const settings: Settings = {
      domain,
      network: { profile: 'test' },
      admin: { listen: listen('admin') },
      public: { listen: listen('public'), url: `http://${listen('public')}` },
      milter: { listen: listen('milter') },
      gossip: { listen: listen('gossip') },
      directory: { dns: false, static: others.length > 0 ? Object.fromEntries(others) : undefined },
      minting: { top_up: false },
      trust: { learn: false },
      captchas: issuer && { authorities: [issuer.authority.key], low_stock: options.lowStock },
      pennies: bank && {
        bank: bank.domain,
        bank_key: bank.signer.key,
        starting_balance: PENNIES.startingBalance,
        free_daily: PENNIES.freeDaily,
      },
      tickets: {
        server: 'on',
        challenges: issuer ? ['sha1', 'argon2id', 'captcha'] : ['sha1', 'argon2id'],
        issuers: issuers.length > 0 ? Object.fromEntries(issuers) : undefined,
      },
    }
    await folder.create(settings, privateKey)
    await supply({ folder, domain, signer }, issuer, captchas, clock)
    const listeners = {
      admin: listen('admin'),
      public: listen('public'),
      milter: listen('milter'),
      gossip: listen('gossip'),
    }
    nodes.push({ domain, dir: folder.path, key: signer.key, listeners })
  }
  if (bank) await openBank(isps, clock)
  return nodes
}

interface Isp {
  readonly folder: Folder
  readonly domain: string
  readonly signer: Signer
}

async function openContext({ folder, signer }: Isp, clock: Clock): Promise<Context> {
  const network = configuredNetwork(await folder.config())
  const store = await openLevelStore(folder.storePath)
  return { network, signer, store, clock, random: randomBytes, log: silent }
}

async function openBank(isps: readonly Isp[], clock: Clock): Promise<void> {
  const founders: TrialIsp[] = []
  try {
    for (const isp of isps) founders.push({ domain: isp.domain, context: await openContext(isp, clock) })
    await openTrialBank(founders, PENNIES)
  } finally {
    for (const { context } of founders) await context.store.close()
  }
}

/** Gives a new node its domain stamp, and its CAPTCHAs if the network has an authority. */
async function supply(
  isp: Isp,
  issuer: AuthorityFolder | undefined,
  count: number,
  clock: Clock,
): Promise<void> {
  const { domain, signer } = isp
  const context = await openContext(isp, clock)
  const { network, store } = context
  try {
    const stamp = await mint(orderFor(network, signer.key, 'domain', domain, clock()))
    const taken = await new DomainStamps(context).add(stamp)
    if (taken instanceof Refusal) throw new Error(taken.detail)
    if (!issuer) return
    const order = { network, domain, key: signer.key, count }
    const batch = issuer.authority.batch(order, await issuer.reserve(order, clock()), clock())
    const imported = await importBatch(context, [domain], batch)
    if (imported instanceof Refusal) throw new Error(imported.detail)
  } finally {
    await store.close()
  }
}
