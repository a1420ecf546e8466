import ipaddr from 'ipaddr.js'
import type { Log } from '../../bonds/log.ts'
import type { Identity } from '../status.ts'
import { createServer, type Server } from './server.ts'

const LIMITS = { maxHeaderSize: 16 * 1024, patience: 30 }

/** Whom a rate limit counts a client as. An IPv6 client has a whole /64 to itself. */
export function partyOf(client: string): string {
  return ipaddr.isValid(client) ? ipaddr.process(client).toByteArray().slice(0, 8).join('.') : client
}

/** What senders may reach. It is a server of its own, so no route of the operator's can show through. */
export function publicServer(log: Log, identity: Identity): Server {
  const server = createServer(log, LIMITS)
  server.get('/v1/info', async () => identity)
  return server
}
