import { z } from 'zod'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { challengeInJson } from '../../captchas/routes.ts'
import { partyOf } from '../../http/public.ts'
import { route, serve } from '../../http/routes.ts'
import { type Server, sendError } from '../../http/server.ts'
import type { Runtime } from '../../runtime.ts'
import { checkLink, type Earning, holderOf, intakeOf } from './earning.ts'
import { addEarningPages } from './pages.tsx'
import { stampRoutes } from './stamps.ts'

/** A link is free to anyone who can send mail, and each request reads the store. */
const REQUESTS_FOR_ONE = { perSecond: 20, burst: 200 }
const TOO_FAST = new Refusal('rate-limited', 'too many requests came from you lately; try again soon')

/** A request whose link is forged or has expired reaches none of these routes. */
export function addEarning({ http, pages, links }: Runtime, earning: Earning): void {
  const limit = new RateLimit(REQUESTS_FOR_ONE)
  async function add(server: Server): Promise<void> {
    server.decorateRequest('holder', '')
    server.addHook('onRequest', async (request, reply) => {
      reply.header('cache-control', 'no-store')
      const refusal = limit.allows(partyOf(request.ip)) ? await checkLink(links, earning, request) : TOO_FAST
      return refusal && sendError(reply, 422, refusal.reason, refusal.detail)
    })
    serve(server, linkRoutes(earning))
    earning.addRoutes?.(server)
  }
  http.public.register(add, { prefix: `/pay/:token${earning.path}` })
  addEarningPages(pages, links, earning)
}

function linkRoutes(earning: Earning) {
  const body = z.object({ id: z.string(), answer: z.string() })
  return {
    ...stampRoutes(intakeOf(earning)),
    'GET /v1/account': route({ summary: "The holder's account" }, (request) =>
      earning.account(holderOf(request)),
    ),
    'POST /v1/captchas/next': route({ summary: 'A CAPTCHA to solve' }, async (request) => {
      const challenge = await earning.nextCaptcha(holderOf(request))
      if (challenge instanceof Refusal) return challenge
      const { id, picture, guesses, answerBy } = challengeInJson(challenge)
      return { id, picture, guesses, answerBy }
    }),
    'POST /v1/captchas/solve': route({ summary: 'Answer a CAPTCHA', body }, (request) =>
      earning.solveCaptcha(holderOf(request), request.body.id, request.body.answer),
    ),
  }
}

/** A link's other routes are left out: no command calls them, and two have the names of the operator's. */
export type EarningRoutes = ReturnType<typeof stampRoutes>
