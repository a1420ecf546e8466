import { join } from 'node:path'
import { AuthorityFolder } from '../../authority/folder.ts'
import { Fault } from '../../base/fault.ts'
import { silent } from '../../base/log.ts'
import { random } from '../../base/random.ts'
import { must } from '../../base/refusal.ts'
import { type Clock, systemClock } from '../../base/time.ts'
import { orderFor } from '../../bonds/bound-stamp.ts'
import { ed25519Signer } from '../../bonds/keys.ts'
import { mint } from '../../minting/mint.ts'
import { DomainStamps } from '../bonds/domain-stamps.ts'
import { importBatch } from '../captchas/import.ts'
import { multiaddrOf } from '../config/endpoint.ts'
import { configuredNetwork } from '../config/node.ts'
import type { Context } from '../context.ts'
import { Folder, newIspKey } from '../folder.ts'
import { SCHEMES } from '../schemes/index.ts'
import type { TestnetFlags } from '../schemes/scheme.ts'
import type { Settings } from '../settings.ts'
import { openLevelStore } from '../store/level.ts'

export const PORTS_PER_NODE = 10

/** Each listener's place among its node's ports. */
export const LISTENERS = { admin: 0, public: 1, milter: 2, gossip: 3, milterLast: 4 }

type Listeners = Record<keyof typeof LISTENERS, string>

function addressesFrom(port: number): Listeners {
  const addresses = Object.entries(LISTENERS).map(([name, offset]) => [name, `127.0.0.1:${port + offset}`])
  return Object.fromEntries(addresses)
}

/** The settings that put a node's listeners on loopback, from this port up. */
export function listenersFrom(
  port: number,
): Record<'admin' | 'public' | 'milter' | 'gossip', { listen: string; listen_last?: string }> {
  const at = addressesFrom(port)
  return {
    admin: { listen: at.admin },
    public: { listen: at.public },
    milter: { listen: at.milter, listen_last: at.milterLast },
    gossip: { listen: at.gossip },
  }
}

export interface TestnetOptions extends TestnetFlags {
  /** In their canonical spelling. */
  readonly domains: readonly string[]
  readonly basePort: number

  /** The setting `captchas.low_stock`. */
  readonly lowStock?: number

  readonly clock?: Clock
}

export interface TestnetNode {
  readonly domain: string
  readonly dir: string
  readonly key: string
  readonly listeners: Listeners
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
    const signer = ed25519Signer(privateKey)
    const folder = new Folder(join(path, domain))
    const port = basePort + index * PORTS_PER_NODE
    const listeners = addressesFrom(port)
    return {
      domain,
      folder,
      privateKey,
      signer,
      key: signer.key,
      port,
      listeners,
      url: `http://${listeners.public}`,
    }
  })
  for (const { folder } of isps) folder.assertUnused()
  const issuer = captchas > 0 ? await AuthorityFolder.create(authorityFolder(path)) : undefined

  for (const isp of isps) {
    const { domain, folder, privateKey, port, listeners, url } = isp
    const others = isps
      .filter((other) => other.domain !== domain)
      .map(({ domain, key, port }) => [
        domain,
        { keys: [key], addresses: [multiaddrOf({ host: '127.0.0.1', port: port + LISTENERS.gossip })] },
      ])

    const settings: Settings = {
      domain,
      network: { profile: 'test' },
      ...listenersFrom(port),
      public: { listen: listeners.public, url },
      directory: { dns: false, static: others.length > 0 ? Object.fromEntries(others) : undefined },
      minting: { top_up: false },
      trust: { learn: false },
      captchas: issuer && { authorities: [issuer.authority.key], low_stock: options.lowStock },
    }
    for (const { testnet } of SCHEMES) Object.assign(settings, testnet?.settings(isp, isps, options))
    await folder.create(settings, privateKey)
  }

  const opened: OpenIsp[] = []
  try {
    for (const { domain, folder, signer } of isps) {
      const network = configuredNetwork(await folder.config())
      const store = await openLevelStore(folder.storePath)
      opened.push({ domain, context: { network, signer, store, clock, random, log: silent } })
    }
    for (const isp of opened) await supply(isp, captchas, issuer)
    for (const { testnet } of SCHEMES) await testnet?.seed?.(opened, options)
  } finally {
    for (const { context } of opened) await context.store.close()
  }
  return isps.map(({ domain, folder, key, listeners }) => ({ domain, dir: folder.path, key, listeners }))
}

interface OpenIsp {
  readonly domain: string
  readonly context: Context
}

/** Gives a new node its domain stamp, and its CAPTCHAs if the network has an authority. */
async function supply({ domain, context }: OpenIsp, count: number, issuer?: AuthorityFolder): Promise<void> {
  const { network, signer, clock } = context
  const stamp = await mint(orderFor(network, signer.key, 'domain', domain, clock()))
  must(await new DomainStamps(context).add(stamp))
  if (!issuer) return
  const order = { network, domain, key: signer.key, count }
  const batch = issuer.authority.batch(order, await issuer.reserve(order, clock()), clock())
  must(await importBatch(context, [domain], batch))
}
