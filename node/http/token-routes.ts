import { z } from 'zod'
import { Refusal } from '../../bonds/refusal.ts'
import type { Links } from '../guests/links.ts'
import type { TokenBooth } from '../metering/token-booth.ts'
import { inJson } from './captcha-routes.ts'
import { addLinkedRoutes } from './pay-routes.ts'
import { answer, type Server } from './server.ts'
import { addStampRoutes, sparingly } from './stamp-routes.ts'

/** `<link>/tokens` takes the same calls as the link itself, so whatever can earn a bond can earn a token. */
export function addTokenRoutes(parent: Server, links: Links, booth: TokenBooth): void {
  addLinkedRoutes(parent, links, (linked, holder) => {
    const add = async (server: Server): Promise<void> => {
      server.addHook('onRequest', async (request, reply) => {
        const refusal = await booth.checkHolder(holder(request))
        return refusal && answer(reply, refusal)
      })

      server.get('/v1/account', (request) => booth.account(holder(request)))

      const counter = sparingly((request) => ({
        orderFor: (resource) => booth.orderFor(holder(request), resource),
        take: (stamp) => booth.takeStamp(holder(request), stamp),
      }))
      addStampRoutes(server, counter)

      server.post('/v1/captchas/next', async (request, reply) => {
        const challenge = await booth.nextCaptcha(holder(request))
        if (challenge instanceof Refusal) return answer(reply, challenge)
        const { id, picture, guesses, answerBy } = inJson(challenge)
        return { id, picture, guesses, answerBy }
      })

      const body = z.object({ id: z.string(), answer: z.string() })
      server.post('/v1/captchas/solve', { schema: { body } }, async (request, reply) =>
        answer(reply, await booth.solveCaptcha(holder(request), request.body.id, request.body.answer)),
      )
    }
    linked.register(add, { prefix: '/tokens' })
  })
}
