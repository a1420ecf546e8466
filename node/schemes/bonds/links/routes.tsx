import type { FastifyRequest } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import { isoTime } from '../../../../base/time.ts'
import { canonicalAddress } from '../../../../bonds/address.ts'
import { toResults } from '../../../../tickets/answers.ts'
import { MAX_TICKETS } from '../../../../tickets/mail-field.ts'
import { challengeInJson } from '../../../captchas/routes.ts'
import type { Links } from '../../../http/links.ts'
import { answer, type Server } from '../../../http/server.ts'
import { addStampRoutes, sparingly } from '../../../postage/earning/stamp-routes.ts'
import type { LinkPayments } from './payments.ts'

/** The address whose link a request came by. */
export type Holder = (request: FastifyRequest) => string

/** Routes under a signed link. A request whose link is forged or has expired reaches none of them. */
export function addLinkedRoutes(
  parent: Server,
  links: Links,
  add: (server: Server, holder: Holder) => void,
): void {
  const open = (request: FastifyRequest): string | Refusal =>
    links.open((request.params as { token: string }).token)
  const holders = new WeakMap<FastifyRequest, string>()
  parent.register(
    async (server: Server) => {
      server.addHook('onRequest', async (request, reply) => {
        const address = open(request)
        if (address instanceof Refusal) return answer(reply, address)
        holders.set(request, address)
        return undefined
      })
      add(server, (request) => holders.get(request) ?? '')
    },
    { prefix: '/pay/:token' },
  )
}

/** A link serves as an ISP's public URL, for one address. */
export function addPayRoutes(parent: Server, links: Links, payments: LinkPayments): void {
  addLinkedRoutes(parent, links, (server, holder) => {
    server.get('/v1/account', (request) => payments.account(holder(request)))

    const counter = sparingly((request) => ({
      orderFor: (resource) =>
        canonicalAddress(resource) === holder(request)
          ? payments.orderFor(holder(request))
          : new Refusal('wrong-resource', `this link takes bonds for ${holder(request)} alone`),
      take: (stamp) => payments.takeStamp(holder(request), stamp),
    }))
    addStampRoutes(server, counter)

    const tickets = z.object({ tickets: z.array(z.string()).max(MAX_TICKETS) })
    server.post('/v1/tickets', { schema: { body: tickets } }, async (request) =>
      toResults(await payments.takeTickets(holder(request), request.body.tickets)),
    )

    server.post('/v1/captchas/next', async (request, reply) => {
      const challenge = await payments.nextCaptcha(holder(request))
      if (challenge instanceof Refusal) return answer(reply, challenge)
      const { id, picture, guesses, answerBy } = challengeInJson(challenge)
      return { id, picture, guesses, answerBy }
    })

    const body = z.object({ id: z.string(), answer: z.string() })
    server.post('/v1/captchas/solve', { schema: { body } }, async (request, reply) => {
      const bond = await payments.solveCaptcha(holder(request), request.body.id, request.body.answer)
      return answer(
        reply,
        bond instanceof Refusal ? bond : { owner: bond.owner, expires: isoTime(bond.expires) },
      )
    })
  })
}
