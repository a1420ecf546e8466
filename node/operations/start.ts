import type { Context } from '../context.ts'
import { type Levels, Metrics } from '../http/metrics.ts'
import type { Runtime } from '../runtime.ts'
import { listConvicts } from '../schemes/bonds/ledger/convictions.ts'
import type { Ledger } from '../schemes/bonds/ledger/ledger.ts'
import { checkNotSuspended, hasAlarm } from '../schemes/bonds/ledger/suspension.ts'
import type { BondNetwork } from '../schemes/bonds/network.ts'
import { snapshotOf } from './backup/snapshot.ts'
import { clockLead, diskSpace, storeTrouble } from './health.ts'
import { reportKeys, useOfKey } from './keys.ts'
import { PeerList } from './peers.ts'
import { addCareRoutes, addMonitorRoutes, addSnapshotRoute } from './routes.ts'

export interface Care {
  readonly metrics: Metrics
  readonly peers: PeerList
  /** To be called once every door is open. */
  opened(): void
}

/** What every node has, whatever it serves: health checks, metrics and backups. */
export function startBasicCare(
  { folder, config, context, http, onStop }: Runtime,
  levels: () => Promise<Levels> = async () => ({}),
): Omit<Care, 'peers'> {
  const metrics = new Metrics()
  let shut: string | undefined = 'the node is starting'
  addMonitorRoutes(http.admin, {
    whyNotReady: async () => shut ?? storeTrouble(context),
    metrics: async () =>
      metrics.text({
        store_writable: Number(!(await storeTrouble(context))),
        disk_free_bytes: (await diskSpace(folder.path).catch(() => undefined))?.free,
        ...(await levels()),
      }),
  })
  addSnapshotRoute(http.admin, () => snapshotOf(context, config.domain))

  function opened(): void {
    shut = undefined
    onStop(() => {
      shut = 'the node is stopping'
    })
  }
  return { metrics, opened }
}

/** What an operator and a monitor need of a running node. */
export function startCare(runtime: Runtime, joined: BondNetwork): Care {
  const { context, http } = runtime
  const { ledger, keys, gossip } = joined
  const { metrics, opened } = startBasicCare(runtime, async () => ({
    peers: gossip.peers().length,
    // A scrape matters most when the store has failed.
    ...(await ledgerLevels(context, ledger).catch(() => undefined)),
  }))
  joined.onStatement.push((statement) => metrics.countStatement(statement))

  const peers = new PeerList(context, joined)
  addCareRoutes(http.admin, {
    peers,
    keys: () => reportKeys(context, ledger, keys),
    useOfKey: (key) => useOfKey(context, key),
    async clock() {
      const peersAhead = await gossip.compareClocks()
      return { lead: clockLead(peersAhead), peers: peersAhead.length }
    },
  })
  return { metrics, peers, opened }
}

async function ledgerLevels({ store, signer, clock }: Context, ledger: Ledger): Promise<Levels> {
  const convicts = await listConvicts(store)
  return {
    convicted_keys: convicts.length,
    own_key_convicted: Number(convicts.some(({ key }) => key === signer.key)),
    pledging_suspended: Number((await checkNotSuspended(store, clock())) !== undefined),
    pledging_alarm: Number(await hasAlarm(store)),
    domain_stamp_expiry_timestamp_seconds: (await ledger.domainStamps.current())?.expires ?? 0,
  }
}
