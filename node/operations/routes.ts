import { Readable } from 'node:stream'
import { z } from 'zod'
import type { Refusal } from '../../base/refusal.ts'
import type { BondNetwork } from '../bonds/network.ts'
import type { Balance } from '../bonds/wallet/holdings.ts'
import { domainName, publicKey } from '../config/values.ts'
import type { Context } from '../context.ts'
import { route } from '../http/routes.ts'
import { MAX_BATCH, sendError } from '../http/server.ts'
import type { Runtime } from '../runtime.ts'
import { type Activity, SPANS } from './activity.ts'
import { snapshotOf } from './backup/file.ts'
import { listConvictions, listRevocations, listShares } from './evidence-views.ts'
import { compareClocks } from './health.ts'
import { listHosts } from './hosts.ts'
import { reportKeys, useOfKey } from './keys.ts'
import type { PeerList } from './peers.ts'
import type { LiveConfig } from './reload.ts'
import type { AloneStatus, Status } from './status.ts'

const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8'

const isp = z.object({ isp: z.string().describe('A key, or a domain that has only one') })
const limit = z.object({ limit: z.coerce.number().int().min(1).max(MAX_BATCH).default(100) })
const span = z.object({ span: z.enum(SPANS).default('minutes') })

export function reloadRoutes(live: LiveConfig, { log }: Context) {
  return {
    'GET /v1/reload': route({ summary: 'The settings that are saved and not in use' }, async () => ({
      pending: await live.pending(),
    })),
    'POST /v1/reload': route({ summary: 'Read the settings again' }, () => live.reload(log)),
  }
}

export function hostRoutes({ store, clock }: Context) {
  return {
    'GET /v1/hosts': route({ summary: "The hosts that use this node's store" }, async () => ({
      hosts: await listHosts(store, clock()),
    })),
  }
}

/** The first three need no token, so that a monitor is never given the one that can spend every bond. */
export function monitoringRoutes(
  { config, context, metrics }: Runtime,
  status: () => Promise<Status | AloneStatus>,
  whyNotReady: () => Promise<string | undefined>,
) {
  return {
    'GET /healthz': route({ summary: 'Whether the process answers', open: true }, () => ({ status: 'ok' })),
    'GET /readyz': route(
      { summary: 'Whether every listener serves, mail gets through and the store takes writes', open: true },
      async (_, reply) => {
        const problem = await whyNotReady()
        return problem ? sendError(reply, 503, 'not-ready', problem) : { status: 'ok' }
      },
    ),
    'GET /metrics': route({ summary: 'Figures for Prometheus', produces: PROMETHEUS_TEXT, open: true }, () =>
      metrics.text(),
    ),
    'GET /v1/snapshot': route(
      { summary: 'The whole store at one instant, for a backup', produces: 'application/octet-stream' },
      () => Readable.from(snapshotOf(context, config.domain), { objectMode: false }),
    ),
    'GET /v1/status': route({ summary: 'How the node is doing' }, status),
  }
}

export function operatorRoutes(context: Context, network: BondNetwork, peers: PeerList, activity: Activity) {
  const { ledger, keys, gossip } = network
  return {
    'POST /v1/peers/reach': route(
      { summary: "Dial a domain's ISP, and greet it", body: z.object({ domain: domainName }) },
      async ({ body }) => ({ peer: await peers.reach(body.domain) }),
    ),
    'GET /v1/peers': route(
      { summary: 'The ISPs that are connected, convicted, blocked or pardoned' },
      async () => ({ peers: await peers.list() }),
    ),
    'POST /v1/peers/block': route({ summary: "Refuse an ISP's postage and gossip", body: isp }, ({ body }) =>
      peers.block(body.isp),
    ),
    'POST /v1/peers/pardon': route({ summary: 'Lift a block or a conviction', body: isp }, ({ body }) =>
      peers.pardon(body.isp),
    ),
    'GET /v1/conviction': route({ summary: 'The evidence against an ISP', query: isp }, ({ query }) =>
      peers.conviction(query.isp),
    ),
    'GET /v1/keys': route({ summary: "This node's own keys" }, async () => ({
      keys: await reportKeys(context, ledger, keys),
    })),
    'GET /v1/keys/use': route(
      { summary: 'What still depends on one of them', query: z.object({ key: publicKey }) },
      ({ query }) => useOfKey(context, query.key),
    ),
    'GET /v1/clock': route({ summary: "This node's clock against its peers'" }, () => compareClocks(gossip)),
    'GET /v1/activity': route(
      { summary: "This host's verdicts, counted over time, and the latest of them", query: span },
      ({ query }) => activity.report(query.span),
    ),
    'GET /v1/revocations': route(
      { summary: 'The latest revocations: those gossiped, and those to and from this node', query: limit },
      async ({ query }) => ({ revocations: await listRevocations(context.store, ledger, query.limit) }),
    ),
    'GET /v1/shares': route(
      { summary: "Who holds most of the room for other ISPs' statements", query: limit },
      ({ query }) => listShares(ledger, query.limit),
    ),
    'GET /v1/convictions': route(
      { summary: 'The latest convictions, each with its evidence', query: limit },
      async ({ query }) => ({ convictions: await listConvictions(context.store, ledger, query.limit) }),
    ),
  }
}

const control = z.enum(['send', 'spam', 'ok', 'rogue'])
export type DemoControl = z.infer<typeof control>

/** What the console's demo panel shows. */
export interface DemoState {
  readonly news: string
  readonly sender: string
  readonly wallet: Balance
  readonly link: string | undefined
}

/** Only the nodes of `poebond demo` serve these. `demo` presses a button, if it is given one, and then reports. */
export function demoRoutes(demo: (pressed?: DemoControl) => Promise<DemoState | Refusal>) {
  return {
    'GET /v1/demo': route({ summary: 'The state of the demo' }, () => demo()),
    'POST /v1/demo/:control': route(
      { summary: "Press one of the demo's buttons", params: z.object({ control }) },
      ({ params }) => demo(params.control),
    ),
  }
}
