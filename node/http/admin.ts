import { hash, timingSafeEqual } from 'node:crypto'
import type { Log } from '../../base/log.ts'
import { MINUTE } from '../../base/time.ts'
import { addOpenApi } from './openapi.ts'
import { createServer, type Server, sendError } from './server.ts'

declare module 'fastify' {
  interface FastifyContextConfig {
    /** The route needs no token. That counts for nothing under `/v1/`. */
    readonly open?: boolean
  }
}

/** `admin` opens every route of the admin listener. `feedback` lets a mailbox server say "spam" and "not spam". */
export type Tokens = Record<'admin' | 'feedback', string>

/** Recipients come in the query, and there may be a thousand of them. */
const LIMITS = { maxHeaderSize: 1024 * 1024, patience: 10 * MINUTE }

/** All that the mailbox server's token opens. */
const FEEDBACK_ROUTES = ['/v1/mail/spam', '/v1/mail/ok', '/v1/mail/delivered']

function isSame(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'))
}

/** The operator's listener. Every route that is added to it needs a token, unless it is marked `open`. */
export async function adminServer(log: Log, tokens: Tokens): Promise<Server> {
  const server = createServer(log, LIMITS)
  server.addHook('onRequest', async (request, reply) => {
    const { url = '', config } = request.routeOptions
    if (config.open && !url.startsWith('/v1/')) return undefined
    const shown = /^bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? ''
    if (isSame(shown, tokens.admin)) return undefined
    if (isSame(shown, tokens.feedback) && FEEDBACK_ROUTES.includes(url)) return undefined
    reply.header('www-authenticate', 'Bearer')
    return sendError(reply, 401, 'unauthorized', "send the text of the node's admin.token as a bearer token")
  })
  await addOpenApi(server)
  return server
}
