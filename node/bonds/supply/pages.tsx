import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { toType } from '../../../base/typed-text.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { readAddress } from '../../config/typed-address.ts'
import { Address, Frame, Say, type Visit } from '../../http/frame.tsx'
import type { Problem, Values } from '../../http/languages.ts'
import type { Draw, Pages } from '../../http/pages.tsx'
import { receiptsOf } from '../../http/receipts.ts'
import { readable } from '../../http/site.ts'
import { handIn, pastedStamps, rateLimited, type StampTaker } from '../../postage/earning/stamps.ts'
import { deedOf, withThanks } from '../../postage/earning/thanks.ts'
import { ByBrowser, ByCommand } from '../../postage/earning/ways.tsx'

/** The pages that need no link. */
export function addOpenPages(pages: Pages, deposits: StampTaker): void {
  const intake = rateLimited(() => deposits)
  const querystring = z.looseObject({ for: z.string().trim().default('') })

  function show(reply: FastifyReply, given: string, problem?: Problem): FastifyReply {
    const address = readAddress(given)
    const order = address instanceof Refusal ? address : deposits.orderFor(address)
    if (order instanceof Refusal) {
      const { domain, name: site } = pages.faceFor(reply.request)
      const [id, values]: [string, Values] =
        address instanceof Refusal || order.reason !== 'not-our-sender'
          ? ['pay-error-address', { domain: readable(domain) }]
          : ['pay-error-not-ours', { site, given: readable(domainOf(address)) }]
      return pages.send(reply, (visit) => <FrontPage visit={visit} />, { reason: order.reason, id, values })
    }
    const draw: Draw = (visit) => <MintPage visit={visit} order={order} isp={pages.url} />
    return pages.send(
      reply,
      withThanks(draw, deedOf(reply.request, order.resource)),
      problem,
      domainOf(order.resource),
    )
  }

  pages.add('', (server) => {
    server.get('/', (_, reply) => pages.send(reply, (visit) => <FrontPage visit={visit} />))
    server.get('/mint', { schema: { querystring } }, ({ query }, reply) => show(reply, query.for))
    server.post('/mint', { schema: { body: pastedStamps, querystring } }, async (request, reply) => {
      const problem = await receiptsOf(request).once(request, () =>
        handIn(intake(request), request.body.stamp),
      )
      if (problem) return show(reply, request.query.for, problem)
      return reply.redirect(`mint?${new URLSearchParams({ for: request.query.for, done: 'work' })}`, 303)
    })
  })
}

function FrontPage({ visit }: { visit: Visit }): JSX.Element {
  const { domain, name: site, root, typed } = visit
  return (
    <Frame visit={visit} title={visit.say('pay-front')}>
      <p class="lead">{visit.say('pay-front-about')}</p>
      <section class="card">
        <h2>{visit.say('pay-front-user', { site })}</h2>
        <p>{visit.say('pay-front-user-about', { help: readable(visit.help) })}</p>
        <form action={`${root}mint`} class="field">
          <label for="address">{visit.say('pay-front-address')}</label>
          <input
            id="address"
            name="for"
            value={typed?.for}
            placeholder={`…@${readable(domain)}`}
            inputMode="email"
            autocomplete="email"
            autocapitalize="none"
            required
          />
          <button type="submit" class="primary">
            {visit.say('pay-mint')}
          </button>
        </form>
        <p>
          <a href={`${root}mail`}>{visit.say('pay-front-mail')}</a>
        </p>
      </section>
      <section class="card">
        <h2>{visit.say('pay-front-stranger', { site })}</h2>
        <p>{visit.say('pay-front-stranger-about')}</p>
      </section>
    </Frame>
  )
}

/** Anyone may add to a user's wallet. Only a signed link shows what is in it. */
function MintPage(props: { visit: Visit; order: Order; isp: string | undefined }): JSX.Element {
  const { visit, order } = props
  const { root } = visit
  const here = `${root}mint?${new URLSearchParams({ for: toType(order.resource) })}`
  const job = {
    order,
    worker: `${root}assets/worker.js`,
    deposit: `${root}v1/stamps`,
    done: `${here}&done=work`,
  }
  return (
    <Frame visit={visit} title={visit.say('pay-mint')}>
      <p class="lead">
        <Say visit={visit} id="pay-mint-about" with={{ address: <Address of={order.resource} /> }} />
      </p>
      <ByBrowser visit={visit} job={job} several="bond" />
      <ByCommand {...props} action={here} />
    </Frame>
  )
}
