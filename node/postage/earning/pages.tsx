import type { FastifyReply, FastifyRequest } from 'fastify'
import type { JSX } from 'preact'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { sentence } from '../../../base/sentence.ts'
import { challengeInJson } from '../../captchas/routes.ts'
import { Frame, type Visit } from '../../http/frame.tsx'
import type { Links } from '../../http/links.ts'
import { type Pages, rootOf } from '../../http/pages.tsx'
import { checkLink, type Earning, holderOf, intakeOf, tokenOf } from './earning.ts'
import { handIn, pastedStamps } from './stamps.ts'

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

  function showCaptcha(
    reply: FastifyReply,
    challenge: CaptchaProps['challenge'],
    refusal?: Refusal,
  ): FastifyReply {
    const props = { home: homeOf(reply.request), challenge }
    return pages.send(reply, (visit) => <CaptchaPage visit={visit} {...props} />, refusal)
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
      return challenge instanceof Refusal
        ? show(reply, challenge)
        : showCaptcha(reply, challengeInJson(challenge))
    })
    server.post('/answer', { schema: { body: guess } }, async (request, reply) => {
      const { body } = request
      const earned = await earning.solveCaptcha(holderOf(request), body.id, body.answer)
      if (!(earned instanceof Refusal)) return conclude(reply, 'captcha')
      return showCaptcha(reply, earned.reason === 'wrong-answer' ? body : undefined, earned)
    })
    for (const [name, take] of Object.entries(earning.forms ?? {})) {
      const body = z.object({ [name]: z.string() })
      server.post(`/${name}`, { schema: { body } }, async (request, reply) =>
        conclude(reply, name, await take(holderOf(request), request.body[name] ?? '')),
      )
    }
  })
}

interface CaptchaProps {
  readonly visit: Visit
  /** The page that led here, under which the forms go. */
  readonly home: string
  /** Absent once it can no longer be answered. The picture is a PNG in base64. */
  readonly challenge?: { readonly id: string; readonly picture: string }
}

/** The node keeps no copy of a picture, so the form carries it, to be shown again after a wrong guess. */
export function CaptchaPage({ visit, home, challenge }: CaptchaProps): JSX.Element {
  return (
    <Frame visit={visit} title="Read the picture">
      {challenge && (
        <form method="post" action={`${home}/answer`} class="card">
          <img
            class="captcha"
            src={`data:image/png;base64,${challenge.picture}`}
            alt="A CAPTCHA of eight distorted characters. If you cannot see it, choose another way to pay."
          />
          <input type="hidden" name="id" value={challenge.id} />
          <input type="hidden" name="picture" value={challenge.picture} />
          <div class="field">
            <label for="answer">Its eight characters</label>
            <input
              id="answer"
              name="answer"
              aria-describedby="hint"
              autocomplete="off"
              autocapitalize="characters"
              spellcheck={false}
              required
            />
            <button type="submit" class="primary">
              Answer
            </button>
          </div>
          <p class="muted" id="hint">
            Case does not matter. There is never a 0, 1, L or O.
          </p>
        </form>
      )}
      <form method="post" action={`${home}/captcha`} class="row">
        <button type="submit">Show another picture</button>
        <a href={home} class="button">
          Choose another way to pay
        </a>
      </form>
    </Frame>
  )
}
