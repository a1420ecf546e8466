import type { FastifyReply } from 'fastify'
import type { JSX } from 'preact'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { toType } from '../../../base/typed-text.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { readAddress } from '../../config/typed-address.ts'
import { Address, Frame, type Visit } from '../../http/frame.tsx'
import type { Pages } from '../../http/pages.tsx'
import { handIn, pastedStamps, rateLimited, type StampTaker } from '../../postage/earning/stamps.ts'
import { ByBrowser, ByCommand } from '../../postage/earning/ways.tsx'

/** The pages that need no link. */
export function addOpenPages(pages: Pages, deposits: StampTaker): void {
  const intake = rateLimited(() => deposits)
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

function FrontPage({ visit }: { visit: Visit }): JSX.Element {
  const { domain, root, typed } = visit
  return (
    <Frame visit={visit} title="A little effort, once, to keep spam out">
      <p class="lead">
        A <strong>bond</strong> is proof that you have spent some effort. Each message that you send puts one
        at risk. If the recipient calls it spam the bond is lost, and otherwise it comes back to be used
        again.
      </p>
      <section class="card">
        <h2>If your mail is at {domain}</h2>
        <p>
          You can add bonds to your wallet here. To see what is in it, ask the postmaster for your own link.
        </p>
        <form action={`${root}mint`} class="field">
          <label for="address">Your address</label>
          <input
            id="address"
            name="for"
            value={typed?.for}
            placeholder={`you@${domain}`}
            inputMode="email"
            autocomplete="email"
            autocapitalize="none"
            required
          />
          <button type="submit" class="primary">
            Get bonds
          </button>
        </form>
        <p>
          Or see <a href={`${root}mail`}>your held mail and senders</a>.
        </p>
      </section>
      <section class="card">
        <h2>If your message to {domain} was held or refused</h2>
        <p>
          Open the link in the notice that you were sent. If you have lost it, send your message again
          tomorrow.
        </p>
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
    <Frame visit={visit} title="Get bonds">
      <p class="lead">
        They go to the wallet of <Address of={order.resource} />. Each covers one recipient at a time, and
        lasts a year.
      </p>
      <ByBrowser visit={visit} job={job} several="bond" />
      <ByCommand {...props} action={here} />
    </Frame>
  )
}
