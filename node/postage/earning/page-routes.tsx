import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { sentence } from '../../../base/sentence.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { CaptchaPage } from '../../captchas/page.tsx'
import { challengeInJson } from '../../captchas/routes.ts'
import type { Challenge } from '../../captchas/stock.ts'
import type { Links } from '../../http/links.ts'
import { type Draw, type Pages, rootOf } from '../../http/pages.tsx'
import type { StampReceipt } from '../../schemes/bonds/supply/deposits.ts'
import { handIn, pastedStamps } from './pasted-stamps.ts'
import { sparingly } from './stamp-routes.ts'
import type { Offer } from './ways.tsx'

/** Where the holder of a signed link earns something, by work or by a CAPTCHA. */
export interface Earning {
  /** Under the link. The JSON routes for stamps are under it too. */
  readonly path: string
  /** Why this address has no business here, if it has none. */
  checkHolder?(address: string): Promise<Refusal | undefined>
  orderFor(address: string): Order | Refusal
  takeStamp(address: string, stamp: string): Promise<StampReceipt | Refusal>
  nextCaptcha(address: string): Promise<Challenge | Refusal>
  solveCaptcha(address: string, id: string, guess: string): Promise<object | Refusal>
  /** More forms, by the path and the field that each has. */
  readonly forms?: Record<string, (address: string, typed: string) => Promise<Refusal | undefined>>
  page(address: string, offer: Offer, hasJustPaid: boolean): Promise<Draw>
}

const guess = z.object({ id: z.string(), answer: z.string(), picture: z.base64() })

/** A earning's page and its forms. A request whose link is forged or has expired reaches none of them. */
export function addEarningPages(pages: Pages, links: Links, earning: Earning): void {
  const addressOf = (request: FastifyRequest): string => request.getDecorator('holder')
  const tokenOf = ({ params }: FastifyRequest): string => (params as { token: string }).token
  const homeOf = (request: FastifyRequest): string =>
    `${rootOf(request)}pay/${tokenOf(request)}${earning.path}`

  async function admit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply | undefined> {
    const address = links.open(tokenOf(request))
    const refusal = address instanceof Refusal ? address : await earning.checkHolder?.(address)
    request.setDecorator('holder', address)
    const status = refusal?.reason === 'expired' ? 410 : 403
    return refusal && pages.trouble(reply, status, 'This link does not work', sentence(refusal.detail))
  }

  async function show(reply: FastifyReply, refusal?: Refusal): Promise<FastifyReply> {
    const { request } = reply
    const order = earning.orderFor(addressOf(request))
    const offer = {
      order: order instanceof Refusal ? undefined : order,
      home: homeOf(request),
      isp: pages.url && `${pages.url}/pay/${tokenOf(request)}${earning.path}`,
    }
    const hasJustPaid = 'done' in (request.query as object)
    return pages.send(reply, await earning.page(addressOf(request), offer, hasJustPaid), refusal)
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

  const counter = sparingly((request) => ({
    orderFor: () => earning.orderFor(addressOf(request)),
    take: (stamp) => earning.takeStamp(addressOf(request), stamp),
  }))

  pages.add(`/pay/:token${earning.path}`, (server) => {
    server.decorateRequest('holder', '')
    server.addHook('onRequest', admit)
    server.get('/', (_, reply) => show(reply))
    // A form's address stays in the browser, and may be opened again.
    server.get('/:form', (request, reply) => reply.redirect(homeOf(request), 303))

    server.post('/stamps', { schema: { body: pastedStamps } }, async (request, reply) =>
      conclude(reply, 'work', await handIn(counter(request), request.body.stamp)),
    )
    server.post('/captcha', async (request, reply) => {
      const challenge = await earning.nextCaptcha(addressOf(request))
      return challenge instanceof Refusal ? show(reply, challenge) : ask(reply, challengeInJson(challenge))
    })
    server.post('/answer', { schema: { body: guess } }, async (request, reply) => {
      const { body } = request
      const earned = await earning.solveCaptcha(addressOf(request), body.id, body.answer)
      if (!(earned instanceof Refusal)) return conclude(reply, 'captcha')
      return ask(reply, earned.reason === 'wrong-answer' ? body : undefined, earned)
    })
    for (const [name, take] of Object.entries(earning.forms ?? {})) {
      server.post(
        `/${name}`,
        { schema: { body: z.object({ [name]: z.string() }) } },
        async (request, reply) =>
          conclude(reply, name, await take(addressOf(request), request.body[name] ?? '')),
      )
    }
  })
}
