import { setTimeout as sleep } from 'node:timers/promises'
import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import type { Senders } from '../../config/senders.ts'
import { answer, type Server } from '../../http/server.ts'
import { audit, type Wait } from './audit.ts'
import { pennyBalanceOf } from './books.ts'
import type { PennyContext } from './context.ts'
import { pennyFigures } from './figures.ts'
import { entriesAfter } from './journal.ts'
import { certify, withdraw } from './members.ts'
import { rule } from './orders.ts'
import { placeOrder, tradeWithUser } from './trading.ts'

const POLL_MS = 50

const words = z.string().trim().min(1).max(500)
const name = words.toLowerCase()
const trade = z.object({ side: z.enum(['buy', 'sell']), amount: z.unknown(), reference: words.optional() })

export function addPennyRoutes(server: Server, context: PennyContext, senders: Senders): void {
  async function forUser<T>(given: string, act: (user: string) => Promise<T>): Promise<T | Refusal> {
    const user = senders.readOwn(given)
    return user instanceof Refusal ? user : act(user)
  }

  server.get('/v1/pennies', { schema: { summary: 'The figures of e-pennies at this node' } }, () =>
    pennyFigures(context),
  )

  const querystring = z.object({ address: z.string() })
  server.get(
    '/v1/pennies/balance',
    { schema: { summary: "A user's e-pennies", querystring } },
    async ({ query }, reply) =>
      answer(reply, await forUser(query.address, (user) => pennyBalanceOf(context, context.store, user))),
  )

  const usersTrade = trade.extend(querystring.shape)
  server.post(
    '/v1/pennies/trade',
    { schema: { summary: 'Sell e-pennies to a user, or buy them back', body: usersTrade } },
    async ({ body }, reply) =>
      answer(reply, await forUser(body.address, (user) => tradeWithUser(context, user, body))),
  )

  server.post(
    '/v1/pennies/order',
    { schema: { summary: 'Trade with the bank', body: trade } },
    async ({ body }, reply) => answer(reply, await placeOrder(context, body)),
  )

  if (context.bank.key === context.signer.key) addBankRoutes(server, context)
  else refuseAll(server, '/v1/pennies/bank/*', `this node is not the bank, which is ${context.bank.domain}`)
}

function addBankRoutes(server: Server, context: PennyContext): void {
  const applicant = z.object({ domain: words, key: name.optional() })
  server.post(
    '/v1/pennies/bank/certify',
    { schema: { summary: 'Admit an ISP', body: applicant } },
    async ({ body }, reply) => answer(reply, await certify(context, body.domain, body.key)),
  )

  const member = z.object({ isp: name })
  server.post(
    '/v1/pennies/bank/withdraw',
    { schema: { summary: "Withdraw an ISP's certificate", body: member } },
    async ({ body }, reply) => answer(reply, await withdraw(context, body.isp)),
  )

  const ruling = z.object({ order: name, confirmed: z.boolean(), memo: words.optional() })
  server.post(
    '/v1/pennies/bank/rule',
    { schema: { summary: 'Rule on a dispute', body: ruling } },
    async ({ body }, reply) => answer(reply, await rule(context, body.order, body.confirmed, body.memo)),
  )

  const patience = z.object({ wait: z.int().min(1).max(25).default(10) })
  server.post(
    '/v1/pennies/bank/audit',
    { schema: { summary: 'Audit the members', body: patience } },
    ({ body }) => audit(context, waitingUpTo(body.wait, context)),
  )

  const querystring = z.object({ after: z.coerce.number().int().min(0).default(0) })
  server.get(
    '/v1/pennies/bank/journal',
    { schema: { summary: "The bank's journal", querystring } },
    async ({ query }) => ({
      entries: await entriesAfter(context.store, query.after),
    }),
  )
}

export function refusePennyRoutes(server: Server): void {
  refuseAll(server, '/v1/pennies*', 'e-pennies are off at this node; set pennies.bank and pennies.bank_key')
}

function refuseAll(server: Server, path: string, why: string): void {
  server.all(path, (_, reply) => answer(reply, new Refusal('not-taking-part', why)))
}

/** It looks in the store, since a statement may come to another host. */
function waitingUpTo(seconds: number, { posted }: PennyContext): Wait {
  return async (isDone) => {
    const patience = AbortSignal.timeout(seconds * 1000)
    while (!(await isDone()) && !patience.aborted) {
      posted()
      await sleep(POLL_MS)
    }
  }
}
