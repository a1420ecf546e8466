import { Readable } from 'node:stream'
import { z } from 'zod'
import type { Key } from '../../bonds/keys.ts'
import { publicKey } from '../config/values.ts'
import { answer, type Server, sendError } from '../http/server.ts'
import type { ClockReport } from './doctor/running.ts'
import type { KeyReport, KeyUse } from './keys.ts'
import type { PeerList } from './peers.ts'

export interface Monitor {
  /** Why the node cannot handle mail just now, if it cannot. */
  whyNotReady(): Promise<string | undefined>
  metrics(): Promise<string>
}

export interface OperatorViews {
  readonly peers: PeerList
  keys(): Promise<KeyReport[]>
  useOfKey(key: Key): Promise<KeyUse>
  clock(): Promise<ClockReport>
}

const PROMETHEUS_TEXT = 'text/plain; version=0.0.4; charset=utf-8'
const BYTES = 'application/octet-stream'

/** These need no token, so that a monitor is never given the one that can spend every bond. */
export function addMonitorRoutes(server: Server, monitor: Monitor): void {
  const open = (summary: string, more = {}) => ({ config: { open: true }, schema: { summary, ...more } })
  server.get('/healthz', open('Whether the process answers'), async () => ({ status: 'ok' }))
  server.get(
    '/readyz',
    open('Whether every listener serves, mail gets through and the store takes writes'),
    async (_, reply) => {
      const trouble = await monitor.whyNotReady()
      return trouble ? sendError(reply, 503, 'not-ready', trouble) : { status: 'ok' }
    },
  )
  server.get('/metrics', open('Figures for Prometheus', { produces: ['text/plain'] }), async (_, reply) =>
    reply.type(PROMETHEUS_TEXT).send(await monitor.metrics()),
  )
}

export function addOperatorRoutes(server: Server, views: OperatorViews): void {
  const { peers } = views
  const about = (summary: string) => ({ schema: { summary } })
  const isp = z.object({ isp: z.string().describe('A key, or a domain that has only one') })

  server.get('/v1/peers', about('The ISPs that are connected, convicted, blocked or pardoned'), async () => ({
    peers: await peers.list(),
  }))
  server.post(
    '/v1/peers/block',
    { schema: { summary: "Refuse an ISP's postage and gossip", body: isp } },
    async ({ body }, reply) => answer(reply, await peers.block(body.isp)),
  )
  server.post(
    '/v1/peers/pardon',
    { schema: { summary: 'Lift a block or a conviction', body: isp } },
    async ({ body }, reply) => answer(reply, await peers.pardon(body.isp)),
  )
  server.get(
    '/v1/conviction',
    { schema: { summary: 'The evidence against an ISP', querystring: isp } },
    async ({ query }, reply) => answer(reply, await peers.conviction(query.isp)),
  )

  server.get('/v1/keys', about("This node's own keys"), async () => ({ keys: await views.keys() }))
  const querystring = z.object({ key: publicKey })
  server.get(
    '/v1/keys/use',
    { schema: { summary: 'What still depends on one of them', querystring } },
    ({ query }) => views.useOfKey(query.key),
  )

  server.get('/v1/clock', about("This node's clock against its peers'"), () => views.clock())
}

export function addSnapshotRoute(server: Server, snapshot: () => AsyncIterable<Uint8Array>): void {
  server.get(
    '/v1/snapshot',
    { schema: { summary: 'The whole store at one instant, for a backup', produces: [BYTES] } },
    (_, reply) => reply.type(BYTES).send(Readable.from(snapshot(), { objectMode: false })),
  )
}
