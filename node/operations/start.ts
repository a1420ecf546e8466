import type { BondNetwork } from '../bonds/network.ts'
import { serveAssets } from '../http/assets.ts'
import { serve } from '../http/routes.ts'
import type { Server } from '../http/server.ts'
import type { History } from '../mail/history/history.ts'
import { hostName, type Runtime } from '../runtime.ts'
import { pointToDatabase, syncs } from '../store/level.ts'
import { Activity } from './activity.ts'
import { freeDiskBytes, whyStoreFails } from './health.ts'
import { assertBelongs, HEARTBEAT, recordHost } from './hosts.ts'
import { rolesOf } from './keys.ts'
import { PeerList } from './peers.ts'
import { type demoRoutes, hostRoutes, monitoringRoutes, operatorRoutes, type reloadRoutes } from './routes.ts'
import type { AloneStatus, Status } from './status.ts'

export type OperationRoutes = ReturnType<typeof reloadRoutes> &
  ReturnType<typeof hostRoutes> &
  ReturnType<typeof monitoringRoutes> &
  ReturnType<typeof operatorRoutes> &
  ReturnType<typeof demoRoutes>

/** Registers this node as a host of its store. It throws if the store belongs to another ISP. */
export async function joinHosts({ folder, config, context, http, every }: Runtime): Promise<void> {
  const host = { name: hostName(config), domain: config.domain, keys: rolesOf(await folder.keys()) }
  if (config.store.url) {
    await assertBelongs(context, host)
    await recordHost(context, host)
    await pointToDatabase(folder.storePath)
  }
  every(HEARTBEAT, 'noting this host', () => recordHost(context, host))
  serve(http.admin, hostRoutes(context))
}

/** What every node has: status, health checks, metrics and backups. Returns what to call once every listener serves. */
export function startMonitoring(
  runtime: Runtime,
  { status, trouble }: { status(): Promise<Status | AloneStatus>; trouble?(): string | undefined },
): () => void {
  const { folder, config, context, http, metrics, onStop } = runtime
  const isWritable = async (): Promise<boolean> => !(await whyStoreFails(context))
  const freeBytes = (): Promise<number> => freeDiskBytes(folder.path)
  metrics.gauge('store_writable', '1 if the store took a write just now.', isWritable)
  metrics.gauge('disk_free_bytes', "The space left on the disk of the node's folder.", freeBytes)
  if (!config.store.url) {
    const help = 'Synced writes to the store in the folder, since the node started.'
    metrics.gauge('store_syncs', help, async () => syncs.count)
  }

  let transition: string | undefined = 'the node is starting'
  const whyNotReady = async (): Promise<string | undefined> =>
    transition ?? trouble?.() ?? whyStoreFails(context)
  serve(http.admin, monitoringRoutes(runtime, status, whyNotReady))
  return () => {
    transition = undefined
    onStop(() => {
      transition = 'the node is stopping'
    })
  }
}

/** The operator's view of peers, keys and recent mail, for commands and the console. */
export function startOperations(
  { context, http }: Runtime,
  network: BondNetwork,
  history: History,
): PeerList {
  const peers = new PeerList(context, network)
  const activity = new Activity(context.clock)
  history.listeners.push((event) => activity.hear(event))
  serve(http.admin, operatorRoutes(context, network, peers, activity))
  serveConsole(http.admin)
  return peers
}

/** The console's files are the same on every node and need no token. All that it shows comes from `/v1/`. */
function serveConsole(server: Server): void {
  const open = { config: { open: true }, schema: { hide: true } }
  for (const path of ['/', '/console']) server.get(path, open, (_, reply) => reply.redirect('console/'))
  serveAssets(server, '/console', 'console')
}
