import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { forAccepted, MAX_ITEMS, toResults } from '../../../tickets/answers.ts'
import * as messages from '../../../tickets/messages.ts'
import { canonical, isAccount } from '../../../tickets/ticket.ts'
import type { Senders } from '../../config/senders.ts'
import { route } from '../../http/routes.ts'
import type { Tickets } from './tickets.ts'

const MAX_GRANT = 1_000_000_000

const owner = z
  .string()
  .optional()
  .describe("An account's id, or a user's address. The default is the operator.")
const tickets = z.array(z.string()).max(MAX_ITEMS)
const grant = z.object({ owner, count: z.int().min(1).max(MAX_GRANT) })
const solutions = z.object({ items: z.array(messages.solution).max(MAX_ITEMS) })
const cancel = messages.cancellation.pick({ subject: true, refund: true }).extend({ tickets })

export type TicketRoutes = ReturnType<typeof ticketRoutes>

/** The operator's own tickets, every account's balance, and the server's figures. */
export function ticketRoutes({ kits, cancelled, accountOf, figures }: Tickets, senders: Senders) {
  const operator = accountOf()

  function readOwner(owner: string | undefined): string | Refusal {
    if (owner === undefined) return operator
    if (isAccount(canonical(owner))) return canonical(owner)
    if (!owner.includes('@'))
      return new Refusal('malformed', `"${owner}" is neither an account's id nor a mail address`)
    const address = senders.readOwn(owner)
    return address instanceof Refusal ? address : accountOf(address)
  }

  return {
    'GET /v1/tickets': route({ summary: "The ticket server's prices, counts and federation" }, figures),
    'GET /v1/tickets/balance': route(
      { summary: "Count an account's tickets", query: z.object({ owner }) },
      async ({ query }) => {
        const account = readOwner(query.owner)
        return account instanceof Refusal ? account : { account, balance: await kits.balance(account) }
      },
    ),
    'POST /v1/tickets/grant': route({ summary: 'Add to an account', body: grant }, async ({ body }) => {
      const account = readOwner(body.owner)
      return account instanceof Refusal
        ? account
        : { account, balance: await kits.grant(account, body.count) }
    }),
    'POST /v1/tickets/kits': route(
      { summary: 'Tickets or kits for the operator', body: messages.kitRequest },
      async ({ body }) => toResults(await kits.get(operator, body)),
    ),
    'POST /v1/tickets/solve': route(
      { summary: 'Turn kits into tickets', body: solutions },
      async ({ body }) => toResults(await kits.solve(operator, body.items)),
    ),
    'POST /v1/tickets/cancel': route({ summary: 'Spend tickets', body: cancel }, async ({ body }) => {
      const { tickets, subject, refund } = body
      const purpose = `operator\n${subject ?? ''}`
      const refusals = await cancelled.take(
        tickets.map((ticket) => ({ ticket, purpose, subject, passes: 1 })),
      )
      if (!refund) return toResults<object>(refusals.map((refusal) => refusal ?? {}))
      const taken = tickets.map((ticket, index) => refusals[index] ?? ticket)
      return toResults<object>(await forAccepted(taken, (paid) => cancelled.refund(paid)))
    }),
    'POST /v1/tickets/refund': route(
      { summary: 'Refund tickets that this node cancelled', body: z.object({ tickets }) },
      async ({ body }) => toResults(await cancelled.refund(body.tickets)),
    ),
  }
}
