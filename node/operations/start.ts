import type { BondNetwork } from '../bonds/network.ts'
import type { History } from '../mail/history/history.ts'
import { hostName, type Runtime } from '../runtime.ts'
import { syncs } from '../store/level.ts'
import { pointToDatabase } from '../store/location.ts'
import { Activity } from './activity.ts'
import { snapshotOf } from './backup/snapshot.ts'
import { addConsoleFiles, addWatchRoutes } from './console.ts'
import { addReachRoute } from './doctor/reach.ts'
import { EvidenceViews } from './evidence-views.ts'
import { clockLead, diskSpace, storeTrouble } from './health.ts'
import { assertBelongs, HEARTBEAT, listHosts, noteHost } from './hosts.ts'
import { reportKeys, rolesOf, useOfKey } from './keys.ts'
import { PeerList } from './peers.ts'
import { addMonitorRoutes, addOperatorRoutes, addSnapshotRoute } from './routes.ts'

/** Takes this node's place among the hosts of its store, or refuses to. */
export async function joinHosts({ folder, config, context, http, every }: Runtime): Promise<void> {
  const host = { name: hostName(config), domain: config.domain, keys: rolesOf(await folder.keys()) }
  if (config.store.url) {
    await assertBelongs(context, host)
    await noteHost(context, host)
    await pointToDatabase(folder.storePath)
  }
  every(HEARTBEAT, 'noting this host', () => noteHost(context, host))
  http.admin.get('/v1/hosts', { schema: { summary: "The hosts that use this node's store" } }, async () => ({
    hosts: await listHosts(context.store, context.clock()),
  }))
}

/** What every node has: status, health checks, metrics and backups. Returns what to call once every listener serves. */
export function startMonitoring(
  { folder, config, context, http, metrics, onStop }: Runtime,
  { status, trouble }: { status(): Promise<object>; trouble?(): string | undefined },
): () => void {
  let shut: string | undefined = 'the node is starting'
  metrics.gauge(
    'store_writable',
    '1 if the store took a write just now.',
    async () => !(await storeTrouble(context)),
  )
  metrics.gauge(
    'disk_free_bytes',
    "The space left on the disk of the node's folder.",
    async () => (await diskSpace(folder.path)).free,
  )
  if (!config.store.url)
    metrics.gauge(
      'store_syncs',
      'Synced writes to the store in the folder, since the node started.',
      async () => syncs.count,
    )
  addMonitorRoutes(http.admin, {
    whyNotReady: async () => shut ?? trouble?.() ?? storeTrouble(context),
    metrics: () => metrics.text(),
  })
  addSnapshotRoute(http.admin, () => snapshotOf(context, config.domain))
  http.admin.get('/v1/status', { schema: { summary: 'How the node is doing' } }, status)
  return () => {
    shut = undefined
    onStop(() => {
      shut = 'the node is stopping'
    })
  }
}

/** The operator's view of peers, keys and recent mail, for commands and the console. */
export function startOperations(
  { context, http }: Runtime,
  network: BondNetwork,
  history: History,
): PeerList {
  const { ledger, keys, gossip } = network
  const peers = new PeerList(context, network)
  addReachRoute(http.admin, network)
  addOperatorRoutes(http.admin, {
    peers,
    keys: () => reportKeys(context, ledger, keys),
    useOfKey: (key) => useOfKey(context, key),
    async clock() {
      const peersAhead = await gossip.compareClocks()
      return { lead: clockLead(peersAhead), peers: peersAhead.length }
    },
  })
  const activity = new Activity(context.clock)
  history.listeners.push((event) => activity.hear(event))
  addWatchRoutes(http.admin, activity, new EvidenceViews(context, ledger))
  addConsoleFiles(http.admin)
  return peers
}

export type OperationRoutes = unknown
