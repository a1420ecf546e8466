import { z } from 'zod'
import type { Server } from '../../http/server.ts'
import type { Readiness } from './readiness.ts'

export function addReadinessRoute(server: Server, readiness: Readiness): void {
  const querystring = z.object({
    days: z.coerce.number().int().min(1).default(7),
    top: z.coerce.number().int().min(1).max(100).default(10),
  })
  server.get(
    '/v1/report',
    { schema: { summary: 'What holding and sending limits would have done lately', querystring } },
    ({ query }) => readiness.report(query.days, query.top),
  )
}
