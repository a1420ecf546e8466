import type { FastifyReply } from 'fastify'
import { z } from 'zod'
import { canonicalAddress } from '../../bonds/address.ts'
import { Refusal } from '../../bonds/refusal.ts'
import type { Links } from '../guests/links.ts'
import type { Cashier } from '../mailroom/cashier.ts'
import { AccountPage } from '../pages/account.tsx'
import { FrontPage, MintPage } from '../pages/front.tsx'
import type { Deposits } from '../supply/deposits.ts'
import type { Pages } from './pages.tsx'
import { handIn, pastedStamps } from './pasted-stamps.ts'
import { addStallPages } from './stall-pages.tsx'
import { sparingly } from './stamp-routes.ts'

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
export function addAccountPages(pages: Pages, links: Links, cashier: Cashier): void {
  addStallPages(pages, links, {
    path: '',
    orderFor: (address) => cashier.orderFor(address),
    takeStamp: (address, stamp) => cashier.takeStamp(address, stamp),
    nextCaptcha: (address) => cashier.nextCaptcha(address),
    solveCaptcha: (address, id, guess) => cashier.solveCaptcha(address, id, guess),
    forms: {
      async ticket(address, ticket) {
        const [outcome] = await cashier.takeTickets(address, [ticket])
        return outcome instanceof Refusal ? outcome : undefined
      },
    },
    async page(address, offer, hasJustPaid) {
      if (hasJustPaid) await cashier.settled(address)
      const account = await cashier.account(address)
      return (visit) => <AccountPage visit={visit} offer={offer} account={account} />
    },
  })
}
