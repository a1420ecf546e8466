import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import { canonicalAddress } from '../../../../bonds/address.ts'
import type { Links } from '../../../http/links.ts'
import type { Pages } from '../../../http/pages.tsx'
import { addEarningPages } from '../../../postage/earning/page-routes.tsx'
import { handIn, pastedStamps } from '../../../postage/earning/pasted-stamps.ts'
import { sparingly } from '../../../postage/earning/stamp-routes.ts'
import { AccountPage } from '../links/account-page.tsx'
import type { LinkPayments } from '../links/payments.ts'
import type { Deposits } from './deposits.ts'
import { FrontPage, MintPage } from './pages.tsx'

/** The pages that need no link. */
export function addOpenPages(pages: Pages, deposits: Deposits): void {
  const counter = sparingly(() => deposits)
  const querystring = z.looseObject({ for: z.string().trim().default('') })

  function show(reply: FastifyReply, given: string, refusal?: Refusal): FastifyReply {
    const address = canonicalAddress(given)
    const order = address
      ? deposits.orderFor(address)
      : new Refusal('malformed', `"${given}" is not a mail address`)
    if (order instanceof Refusal) return pages.send(reply, (visit) => <FrontPage visit={visit} />, order)
    return pages.send(reply, (visit) => <MintPage visit={visit} order={order} isp={pages.url} />, refusal)
  }

  pages.add('', (server) => {
    server.get('/', (_, reply) => pages.send(reply, (visit) => <FrontPage visit={visit} />))
    server.get('/mint', { schema: { querystring } }, ({ query }, reply) => show(reply, query.for))
    server.post('/mint', { schema: { body: pastedStamps, querystring } }, async (request, reply) => {
      const refusal = await handIn(counter(request), request.body.stamp)
      if (refusal) return show(reply, request.query.for, refusal)
      return reply.redirect(`mint?${new URLSearchParams({ for: request.query.for, done: 'work' })}`, 303)
    })
  })
}

/** The page at a signed link. */
export function addAccountPages(pages: Pages, links: Links, payments: LinkPayments): void {
  addEarningPages(pages, links, {
    path: '',
    orderFor: (address) => payments.orderFor(address),
    takeStamp: (address, stamp) => payments.takeStamp(address, stamp),
    nextCaptcha: (address) => payments.nextCaptcha(address),
    solveCaptcha: (address, id, guess) => payments.solveCaptcha(address, id, guess),
    forms: {
      async ticket(address, ticket) {
        const [outcome] = await payments.takeTickets(address, [ticket])
        return outcome instanceof Refusal ? outcome : undefined
      },
    },
    async page(address, offer, hasJustPaid) {
      if (hasJustPaid) await payments.settled(address)
      const account = await payments.account(address)
      return (visit) => <AccountPage visit={visit} offer={offer} account={account} />
    },
  })
}
