import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { sentence } from '../../../base/sentence.ts'
import { CaptchaPage } from '../../captchas/page.tsx'
import { challengeInJson } from '../../captchas/routes.ts'
import type { Links } from '../../http/links.ts'
import { type Pages, rootOf } from '../../http/pages.tsx'
import { checkLink, type Earning, holderOf, intakeOf, tokenOf } from './earning.ts'
import { handIn, pastedStamps } from './pasted-stamps.ts'

const guess = z.object({ id: z.string(), answer: z.string(), picture: z.base64() })

export function addEarningPages(pages: Pages, links: Links, earning: Earning): void {
  const homeOf = (request: FastifyRequest): string =>
    `${rootOf(request)}pay/${tokenOf(request)}${earning.path}`

  async function admit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply | undefined> {
    const refusal = await checkLink(links, earning, request)
    const status = refusal?.reason === 'expired' ? 410 : 403
    return refusal && pages.trouble(reply, status, 'This link does not work', sentence(refusal.detail))
  }

  async function show(reply: FastifyReply, refusal?: Refusal): Promise<FastifyReply> {
    const { request } = reply
    const order = earning.orderFor(holderOf(request))
    const offer = {
      order: order instanceof Refusal ? undefined : order,
      home: homeOf(request),
      isp: pages.url && `${pages.url}/pay/${tokenOf(request)}${earning.path}`,
    }
    const hasJustPaid = 'done' in (request.query as object)
    return pages.send(reply, await earning.page(holderOf(request), offer, hasJustPaid), refusal)
  }

  async function conclude(reply: FastifyReply, done: string, refusal?: Refusal): Promise<FastifyReply> {
    return refusal ? show(reply, refusal) : reply.redirect(`${homeOf(reply.request)}?done=${done}`, 303)
  }

  function ask(
    reply: FastifyReply,
    challenge?: { id: string; picture: string },
    refusal?: Refusal,
  ): FastifyReply {
    const home = homeOf(reply.request)
    return pages.send(
      reply,
      (visit) => <CaptchaPage visit={visit} home={home} challenge={challenge} />,
      refusal,
    )
  }

  const intake = intakeOf(earning)

  pages.add(`/pay/:token${earning.path}`, (server) => {
    server.decorateRequest('holder', '')
    server.addHook('onRequest', admit)
    server.get('/', (_, reply) => show(reply))
    // A form's address stays in the browser, and may be opened again.
    server.get('/:form', (request, reply) => reply.redirect(homeOf(request), 303))

    server.post('/stamps', { schema: { body: pastedStamps } }, async (request, reply) =>
      conclude(reply, 'work', await handIn(intake(request), request.body.stamp)),
    )
    server.post('/captcha', async (request, reply) => {
      const challenge = await earning.nextCaptcha(holderOf(request))
      return challenge instanceof Refusal ? show(reply, challenge) : ask(reply, challengeInJson(challenge))
    })
    server.post('/answer', { schema: { body: guess } }, async (request, reply) => {
      const { body } = request
      const earned = await earning.solveCaptcha(holderOf(request), body.id, body.answer)
      if (!(earned instanceof Refusal)) return conclude(reply, 'captcha')
      return ask(reply, earned.reason === 'wrong-answer' ? body : undefined, earned)
    })
    for (const [name, take] of Object.entries(earning.forms ?? {})) {
      server.post(
        `/${name}`,
        { schema: { body: z.object({ [name]: z.string() }) } },
        async (request, reply) =>
          conclude(reply, name, await take(holderOf(request), request.body[name] ?? '')),
      )
    }
  })
}
