import { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import { forAccepted, MAX_ITEMS, toResults } from '../../../../tickets/answers.ts'
import * as messages from '../../../../tickets/messages.ts'
import { canonical, isAccount } from '../../../../tickets/ticket.ts'
import type { Senders } from '../../../config/senders.ts'
import { answer, type Server } from '../../../http/server.ts'
import { UNLIMITED } from '../challenges.ts'
import type { Tickets } from '../tickets.ts'

export const MAX_GRANT = 1_000_000_000

export interface AccountBalance {
  readonly account: string
  readonly balance: number
}

const owner = z
  .string()
  .optional()
  .describe("An account's id, or a user's address. The default is the operator.")
const tickets = z.array(z.string()).max(MAX_ITEMS)

/** The operator's own tickets, every account's stockpile, and the server's figures. */
export function addTicketAdminRoutes(server: Server, scheme: Tickets, senders: Senders): void {
  const { kits, verifier, cancelled } = scheme
  const operator = scheme.accountOf()

  function accountOf(owner: string | undefined): string | Refusal {
    if (owner === undefined) return operator
    if (isAccount(canonical(owner))) return canonical(owner)
    if (!owner.includes('@'))
      return new Refusal('malformed', `"${owner}" is neither an account's id nor a mail address`)
    const address = senders.readOwn(owner)
    return address instanceof Refusal ? address : scheme.accountOf(address)
  }

  server.get(
    '/v1/tickets',
    { schema: { summary: "The ticket server's prices, counts and federation" } },
    () => scheme.figures(),
  )

  server.get(
    '/v1/tickets/balance',
    { schema: { summary: "Count an account's tickets", querystring: z.object({ owner }) } },
    async ({ query }, reply) => {
      const account = accountOf(query.owner)
      if (account instanceof Refusal) return answer(reply, account)
      return { account, balance: await kits.balance(account) } satisfies AccountBalance
    },
  )

  const grant = z.object({ owner, count: z.int().min(1).max(MAX_GRANT) })
  server.post(
    '/v1/tickets/grant',
    { schema: { summary: 'Add to an account', body: grant } },
    async ({ body }, reply) => {
      const account = accountOf(body.owner)
      if (account instanceof Refusal) return answer(reply, account)
      return { account, balance: await kits.grant(account, body.count) } satisfies AccountBalance
    },
  )

  server.post(
    '/v1/tickets/kits',
    { schema: { summary: 'Tickets or kits for the operator', body: messages.kitRequest } },
    async ({ body }) => toResults(await kits.kits(operator, body, UNLIMITED)),
  )

  const solve = z.object({ items: z.array(messages.solution).max(MAX_ITEMS) })
  server.post(
    '/v1/tickets/solve',
    { schema: { summary: 'Turn kits into tickets', body: solve } },
    async ({ body }) => toResults(await verifier.solve(operator, body.items, UNLIMITED)),
  )

  const cancel = messages.cancellation.pick({ subject: true, refund: true }).extend({ tickets })
  server.post(
    '/v1/tickets/cancel',
    { schema: { summary: 'Spend tickets', body: cancel } },
    async ({ body }) => {
      const { subject, refund = false } = body
      const purpose = `operator\n${subject ?? ''}`
      const refusals = await cancelled.take(
        body.tickets.map((ticket) => ({ ticket, purpose, subject, passes: 1 })),
      )
      const taken = body.tickets.map((ticket, index) => refusals[index] ?? ticket)
      return toResults(
        await forAccepted<string, object>(taken, async (paid) =>
          refund ? cancelled.refund(paid) : paid.map(() => ({})),
        ),
      )
    },
  )

  server.post(
    '/v1/tickets/refund',
    { schema: { summary: 'Refund tickets that this node cancelled', body: z.object({ tickets }) } },
    async ({ body }) => toResults(await cancelled.refund(body.tickets)),
  )
}
