import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { readAddress } from '../../config/typed-address.ts'
import type { Pages } from '../../http/pages.tsx'
import { handIn, pastedStamps } from '../../postage/earning/pasted-stamps.ts'
import { sparingly } from '../../postage/earning/stamps.ts'
import type { Deposits } from './deposits.ts'
import { FrontPage, MintPage } from './pages.tsx'

/** The pages that need no link. */
export function addOpenPages(pages: Pages, deposits: Deposits): void {
  const intake = sparingly(() => deposits)
  const querystring = z.looseObject({ for: z.string().trim().default('') })

  function show(reply: FastifyReply, given: string, refusal?: Refusal): FastifyReply {
    const address = readAddress(given)
    const order = address instanceof Refusal ? address : deposits.orderFor(address)
    if (order instanceof Refusal) return pages.send(reply, (visit) => <FrontPage visit={visit} />, order)
    return pages.send(reply, (visit) => <MintPage visit={visit} order={order} isp={pages.url} />, refusal)
  }

  pages.add('', (server) => {
    server.get('/', (_, reply) => pages.send(reply, (visit) => <FrontPage visit={visit} />))
    server.get('/mint', { schema: { querystring } }, ({ query }, reply) => show(reply, query.for))
    server.post('/mint', { schema: { body: pastedStamps, querystring } }, async (request, reply) => {
      const refusal = await handIn(intake(request), request.body.stamp)
      if (refusal) return show(reply, request.query.for, refusal)
      return reply.redirect(`mint?${new URLSearchParams({ for: request.query.for, done: 'work' })}`, 303)
    })
  })
}
