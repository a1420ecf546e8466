import { z } from 'zod'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { challengeInJson } from '../../captchas/routes.ts'
import { partyOf } from '../../http/public.ts'
import { answer, type Server } from '../../http/server.ts'
import type { Runtime } from '../../runtime.ts'
import { checkLink, type Earning, holderOf, intakeOf } from './earning.ts'
import { addEarningPages } from './pages.tsx'
import { addStampRoutes } from './stamps.ts'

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
      return refusal && answer(reply, refusal)
    })
    server.get('/v1/account', (request) => earning.account(holderOf(request)))
    addStampRoutes(server, intakeOf(earning))
    server.post('/v1/captchas/next', async (request, reply) => {
      const challenge = await earning.nextCaptcha(holderOf(request))
      if (challenge instanceof Refusal) return answer(reply, challenge)
      const { id, picture, guesses, answerBy } = challengeInJson(challenge)
      return { id, picture, guesses, answerBy }
    })
    const body = z.object({ id: z.string(), answer: z.string() })
    server.post('/v1/captchas/solve', { schema: { body } }, async (request, reply) =>
      answer(reply, await earning.solveCaptcha(holderOf(request), request.body.id, request.body.answer)),
    )
    earning.addRoutes?.(server)
  }
  http.public.register(add, { prefix: `/pay/:token${earning.path}` })
  addEarningPages(pages, links, earning)
}

export type EarningRoutes = unknown
