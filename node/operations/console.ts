import { z } from 'zod'
import { Assets } from '../http/assets.ts'
import { MAX_BATCH, type Server } from '../http/server.ts'
import { type Activity, SPANS } from './activity.ts'
import type { EvidenceViews } from './evidence-views.ts'

/** The console's files are the same on every node and need no token. All that it shows comes from `/v1/`. */
export function addConsoleFiles(server: Server): void {
  const assets = new Assets('console')
  const open = { config: { open: true }, schema: { hide: true } }
  for (const path of ['/', '/console']) server.get(path, open, (_, reply) => reply.redirect('console/'))
  server.get<{ Params: { file: string } }>('/console/:file', open, ({ params }, reply) =>
    assets.send(reply, params.file || 'index.html'),
  )
}

export function addWatchRoutes(server: Server, activity: Activity, evidence: EvidenceViews): void {
  const span = z.object({ span: z.enum(SPANS).default('minutes') })
  server.get(
    '/v1/activity',
    {
      schema: {
        summary: "This host's verdicts, counted over time, and the latest of them",
        querystring: span,
      },
    },
    async ({ query }) => activity.report(query.span),
  )

  const querystring = z.object({ limit: z.coerce.number().int().min(1).max(MAX_BATCH).default(100) })
  server.get(
    '/v1/revocations',
    {
      schema: {
        summary: 'The latest revocations: those gossiped, and those to and from this node',
        querystring,
      },
    },
    async ({ query }) => ({ revocations: await evidence.revocations(query.limit) }),
  )
  server.get(
    '/v1/shares',
    { schema: { summary: "Who holds most of the room for other ISPs' statements", querystring } },
    ({ query }) => evidence.shares(query.limit),
  )
  server.get(
    '/v1/convictions',
    { schema: { summary: 'The latest convictions, each with its evidence', querystring } },
    async ({ query }) => ({ convictions: await evidence.convictions(query.limit) }),
  )
}
