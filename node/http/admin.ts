import { hash, timingSafeEqual } from 'node:crypto'
import { z } from 'zod'
import { canonicalAddress } from '../../bonds/address.ts'
import { Refusal } from '../../bonds/refusal.ts'
import { isoTime, MINUTE } from '../../bonds/time.ts'
import type { Captchas } from '../captchas/captchas.ts'
import type { Context } from '../ledger/context.ts'
import { endAlarm } from '../ledger/suspension.ts'
import type { Wallet } from '../ledger/wallet.ts'
import type { Desk } from '../postage/desk.ts'
import type { Status } from '../status.ts'
import type { Deposits } from '../supply/deposits.ts'
import { addCaptchaRoutes } from './captcha-routes.ts'
import { addMailRoutes } from './mail-routes.ts'
import { answer, createServer, type Server, sendError } from './server.ts'
import { addStampRoutes } from './stamp-routes.ts'

export interface AdminParts {
  readonly context: Context
  readonly token: string
  readonly desk: Desk
  readonly wallet: Wallet
  readonly deposits: Deposits
  readonly captchas: Captchas
  status(): Promise<Status>
}

/** Recipients come in the query, and there may be a thousand of them. */
const LIMITS = { maxHeaderSize: 1024 * 1024, patience: 10 * MINUTE }

function isSame(a: string, b: string): boolean {
  return timingSafeEqual(hash('sha256', a, 'buffer'), hash('sha256', b, 'buffer'))
}

/** The operator's API. */
export function adminServer({
  context,
  token,
  desk,
  wallet,
  deposits,
  captchas,
  status,
}: AdminParts): Server {
  const server = createServer(context.log, LIMITS)

  server.addHook('onRequest', async (request, reply) => {
    const shown = /^bearer +(\S+)$/i.exec(request.headers.authorization ?? '')?.[1] ?? ''
    if (isSame(shown, token)) return undefined
    reply.header('www-authenticate', 'Bearer')
    return sendError(reply, 401, 'unauthorized', "send the text of the node's admin.token as a bearer token")
  })

  server.get('/v1/status', status)

  const querystring = z.object({ address: z.string() })
  server.get('/v1/wallet', { schema: { querystring } }, async ({ query }, reply) => {
    const address = canonicalAddress(query.address)
    if (!address) return answer(reply, new Refusal('malformed', `"${query.address}" is not a mail address`))
    return answer(reply, desk.senders.checkServed(address) ?? (await wallet.balance(address)))
  })

  server.post('/v1/wallet/resume', async () => {
    const until = await endAlarm(context)
    return { resumesAt: until === undefined ? null : isoTime(until) }
  })

  addStampRoutes(server, deposits, (stamp) => deposits.take(stamp))
  addCaptchaRoutes(server, captchas, desk.senders)
  server.register(async (scope: Server) => addMailRoutes(scope, desk))
  return server
}
