import { must } from '../base/refusal.ts'
import { parseBondHeader } from '../bonds/bond.ts'
import { POOL } from '../bonds/bound-stamp.ts'
import { conflict } from '../bonds/conflict.ts'
import type { Network } from '../bonds/network.ts'
import type { Pledge } from '../bonds/pledge.ts'
import type { Order } from '../bonds/work/work.ts'
import { mint } from '../minting/mint.ts'
import { configuredNetwork } from '../node/config/node.ts'
import type { Folder } from '../node/folder.ts'
import type { Status } from '../node/operations/status.ts'
import { findFreePorts } from '../node/testnet/run.ts'
import { concurrently, inSequence, type Measurement, timed } from './measure.ts'
import { startPostgres } from './nodes.ts'
import type { PrivatePostgres } from './private-postgres.ts'
import { configure, type Defer, MAIN, withScratch } from './process.ts'
import { type HostProcess, PORTS_FOR_TWO, runHost, writeTwoHosts } from './shared-isp.ts'

const MESSAGES = 100_000
const WALLETS = 8
/** Enough that both hosts have a message waiting for each wallet. */
const CLIENTS = 2 * WALLETS
/** One message in so many is called "not spam". There are just that many fewer bonds than messages. */
const RELEASED = 10
const DEPOSIT = 100
const TO = 'reader@a.test'

interface Race {
  /** The pledges that each host made. */
  readonly pledged: readonly number[]
  /** Bonds that were pledged at one host, released, and pledged at the other. */
  readonly crossed: number
  readonly conflicts: number
  /** Whether a host has convicted its own key, or raised an alarm. */
  readonly alarmed: boolean
  readonly seconds: number
}

const senderOf = (wallet: number): string => `user${wallet}@a.test`

type BondAnswer = { fields: { name: string; value: string }[] }

/** Where the bonds are. */
type BondSource = 'wallets' | 'pool'

function fill(hosts: readonly HostProcess[], source: BondSource, each: number): Promise<void> {
  return concurrently(WALLETS, WALLETS, async (wallet) => {
    const host = hosts[wallet % 2] as HostProcess
    const owner = source === 'pool' ? POOL : senderOf(wallet)
    const order = await host.call<Order>(`/v1/order?for=${encodeURIComponent(owner)}`)
    for (let left = each; left > 0; left -= DEPOSIT)
      await host.call('/v1/stamps', { stamps: await inSequence(Math.min(left, DEPOSIT), () => mint(order)) })
  })
}

/** Message `n` is bonded at one host, and if it is released, that is done at the other. */
async function send(hosts: readonly HostProcess[], n: number): Promise<Pledge | undefined> {
  const [here, there] = [hosts[n % 2], hosts[(n + 1) % 2]] as [HostProcess, HostProcess]
  const text = `From: ${senderOf(Math.floor(n / 2) % WALLETS)}\nMessage-ID: <${n}@a.test>\n\nHello.\n`
  const [field] = (await here.call<BondAnswer>(`/v1/mail/bond?to=${TO}`, text)).fields
  if (!field) return undefined
  if (Math.floor(n / CLIENTS) % RELEASED === 0)
    await there.call(`/v1/mail/ok?to=${TO}`, `${field.name}: ${field.value}\n${text}`)
  return must(parseBondHeader(field.value)).pledge
}

/** Judges the pledges as they left the hosts, without trusting the store. */
function judge(
  network: Network,
  pledges: readonly (Pledge | undefined)[],
): Omit<Race, 'alarmed' | 'seconds'> {
  const uses = new Map<string, { pledge: Pledge; host: number }[]>()
  let conflicts = 0
  for (const [n, pledge] of pledges.entries()) {
    if (!pledge) continue
    const earlier = uses.get(pledge.bond) ?? []
    conflicts += earlier.filter((use) => conflict(network, use.pledge, pledge)).length
    uses.set(pledge.bond, [...earlier, { pledge, host: n % 2 }])
  }
  return {
    pledged: [0, 1].map((host) => pledges.filter((pledge, n) => pledge && n % 2 === host).length),
    crossed: [...uses.values()].filter((all) => new Set(all.map(({ host }) => host)).size > 1).length,
    conflicts,
  }
}

/** Two processes on an empty database pledge from the same wallets or pool, until few bonds are left. */
export function race(
  main: string,
  url: string,
  basePort: number,
  messages: number,
  source: BondSource = 'wallets',
): Promise<Race> {
  return withScratch(async (path, defer) => {
    const folders = await writeTwoHosts(path, url, basePort)
    const hosts: HostProcess[] = []
    for (const folder of folders) configure(folder.path, { minting: { pool_at_risk: messages } })
    for (const folder of folders) hosts.push(await runHost(defer, main, folder))
    await fill(hosts, source, Math.ceil((messages / WALLETS) * (1 - 1 / RELEASED)))
    const pledges: (Pledge | undefined)[] = []
    const { wall } = await timed(() =>
      concurrently(messages, CLIENTS, async (n) => {
        pledges[n] = await send(hosts, n)
      }),
    )
    const statuses = await Promise.all(hosts.map((host) => host.call<Status>('/v1/status')))
    const alarmed = statuses.some(({ convicted, suspended }) => convicted.length > 0 || suspended !== null)
    const network = configuredNetwork(await (folders[0] as Folder).config())
    return { ...judge(network, pledges), alarmed, seconds: wall }
  })
}

async function measureRace(server: PrivatePostgres, source: BondSource): Promise<Measurement[]> {
  const [url, port] = [await server.newDatabase(), await findFreePorts(PORTS_FOR_TWO)]
  const { pledged, crossed, conflicts, alarmed, seconds } = await race(MAIN, url, port, MESSAGES, source)
  // Without these floors, hosts that pledged nothing would pass.
  const atLeast = 0.49 * MESSAGES
  return [
    ...pledged.map((value, n) => ({ name: `pledged by host ${n + 1}`, value, unit: 'messages', atLeast })),
    { name: 'pledged at both, after a release', value: crossed, unit: 'bonds', atLeast: 1 },
    { name: 'conflicting pledges', value: conflicts, unit: 'pairs', atMost: 0 },
    { name: 'convictions or alarms at the hosts', value: Number(alarmed), unit: '', atMost: 0 },
    { name: 'rate of both together', value: MESSAGES / seconds, unit: 'messages/s' },
  ].map((figure) => ({ ...figure, name: `${source}: ${figure.name}` }))
}

/** Two nodes on one PostgreSQL, racing for the same wallets and then for the same pool. */
export default async function (_: string, defer: Defer): Promise<Measurement[]> {
  const server = await startPostgres(defer)
  return [...(await measureRace(server, 'wallets')), ...(await measureRace(server, 'pool'))]
}
