import type { FastifyRequest } from 'fastify'
import ipaddr from 'ipaddr.js'
import type { Fault } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import type { Key } from '../../bonds/keys.ts'
import { Receipts } from './receipts.ts'
import { route, serve } from './routes.ts'
import { createServer, type Server, turnAway } from './server.ts'

/** What anyone may know of a node. */
export interface Identity {
  readonly domain: string
  readonly key: Key
  readonly network: { name: string; work: string; userBits: number; domainBits: number }
}

const LIMITS = { maxHeaderSize: 16 * 1024, patience: 30 }

/** Whom a rate limit counts a client as. An IPv6 client has a whole /64 to itself. */
export function partyOf(client: string): string {
  return ipaddr.isValid(client) ? ipaddr.process(client).toByteArray().slice(0, 8).join('.') : client
}

/** Whether a browser was made to post this by a page that is not ours. Other clients send neither header. */
function isCrossSite({ method, headers, host }: FastifyRequest): boolean {
  if (method === 'GET' || method === 'HEAD') return false
  const { origin, 'sec-fetch-site': site } = headers
  if (site !== undefined) return site !== 'same-origin' && site !== 'none'
  return origin !== undefined && !(URL.canParse(origin) && new URL(origin).host === host)
}

/** A failure of the store names a path, or a database and its login. */
function redacted({ reason, message }: Fault): string {
  return reason === 'storage' ? "this node's store has failed. Try again later" : message
}

const publicRoutes = (identity: Identity) => ({
  'GET /v1/info': route({ summary: "This node's domain, key and network" }, () => identity),
})
export type PublicRoutes = ReturnType<typeof publicRoutes>

/** What senders may reach. It is a server of its own, so no route of the operator's can show through. */
export function publicServer(log: Log, identity: Identity): Server {
  const server = createServer(log, LIMITS, redacted)
  server.decorate('receipts', new Receipts())
  server.addHook('onRequest', (request, reply, done) => {
    if (isCrossSite(request)) turnAway(reply, 403, 'cross-site', 'a page of another site cannot post here')
    else done()
  })
  serve(server, publicRoutes(identity))
  return server
}
