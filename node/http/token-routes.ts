import { z } from 'zod'
import { Refusal } from '../../base/refusal.ts'
import { challengeInJson } from '../captchas/routes.ts'
import { addStampRoutes, sparingly } from '../postage/earning/stamp-routes.ts'
import { addLinkedRoutes } from '../schemes/bonds/links/routes.tsx'
import type { TokenIssuer } from '../schemes/streams/token-issuer.ts'
import type { Links } from './links.ts'
import { answer, type Server } from './server.ts'

/** `<link>/tokens` takes the same calls as the link itself, so whatever can earn a bond can earn a token. */
export function addTokenRoutes(parent: Server, links: Links, booth: TokenIssuer): void {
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
        const { id, picture, guesses, answerBy } = challengeInJson(challenge)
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
