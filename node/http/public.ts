import ipaddr from 'ipaddr.js'
import type { Log } from '../../bonds/log.ts'
import { Refusal } from '../../bonds/refusal.ts'
import { RateLimit } from '../../timing/rate-limit.ts'
import type { Identity } from '../status.ts'
import type { Deposits } from '../supply/deposits.ts'
import { createServer, type Server } from './server.ts'
import { addStampRoutes } from './stamp-routes.ts'

const LIMITS = { maxHeaderSize: 16 * 1024, patience: 30 }

/**
 * Anyone may deposit, and a check can cost an Argon2id hash. A new stamp has paid for its check many
 * times over. The others are limited for each client, and for all together so that mail never waits.
 */
const WASTED_BY_ONE = { perSecond: 1, burst: 20 }
const WASTED_BY_ALL = { perSecond: 10, burst: 60 }

const TOO_FAST = new Refusal(
  'rate-limited',
  'too many stamps were refused or repeated lately; try again soon',
)

/** An IPv6 client has a whole /64 to itself. */
function partyOf(client: string): string {
  return ipaddr.isValid(client) ? ipaddr.process(client).toByteArray().slice(0, 8).join('.') : client
}

/** What senders may reach. It shares nothing with the operator's API but the deposits. */
export function publicServer(log: Log, identity: Identity, deposits: Deposits): Server {
  const server = createServer(log, LIMITS)
  const byOne = new RateLimit(WASTED_BY_ONE)
  const byAll = new RateLimit(WASTED_BY_ALL)

  server.get('/v1/info', async () => identity)

  addStampRoutes(server, deposits, async (stamp, client) => {
    const party = partyOf(client)
    if (!byOne.allows(party) || !byAll.allows('all')) return TOO_FAST
    const taken = await deposits.take(stamp)
    if (!(taken instanceof Refusal) && taken.added) {
      byOne.giveBack(party)
      byAll.giveBack('all')
    }
    return taken
  })
  return server
}
