import swagger from '@fastify/swagger'
import { jsonSchemaTransform } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import type { Clock } from '../../../../base/time.ts'
import { toResults } from '../../../../tickets/answers.ts'
import * as messages from '../../../../tickets/messages.ts'
import { isAccount } from '../../../../tickets/ticket.ts'
import type { Server } from '../../../http/server.ts'
import type { Tickets } from '../tickets.ts'
import { allowances } from './allowance.ts'
import { batchOf, readItems } from './batch.ts'
import { type Callers, provedRoutes } from './proofs.ts'

const NO_ACCOUNT = new Refusal('unknown-key', 'an account is 32 hexadecimal digits')

function scheme(description: string) {
  return { type: 'apiKey', in: 'header', name: 'Authorization', description } as const
}

const DOCUMENT = {
  openapi: '3.1.0',
  info: {
    title: 'poebond tickets',
    version: '1',
    description: 'Proofs are specified in docs/implementers/ticket-format.md.',
  },
  components: {
    securitySchemes: {
      account: scheme("`Poebond ACCOUNT:TIME:PROOF`, an HMAC under the account's key."),
      server: scheme("`Poebond ISSUER:TIME:PROOF`, a signature by a federated server's key."),
    },
  },
}

/** The ticket server's public face. It needs a scope of its own, whose routes its OpenAPI document lists. */
export async function addTicketRoutes(server: Server, tickets: Tickets, clock: Clock): Promise<void> {
  await server.register(swagger, { openapi: DOCUMENT, transform: jsonSchemaTransform })
  // The schemas of answers are there to be read. The tests hold the answers to them.
  server.setSerializerCompiler(() => (data) => JSON.stringify(data))
  const add = provedRoutes(server, clock)
  const allowanceOf = allowances()
  const accounts: Callers = {
    scheme: 'account',
    proverOf: (party) => (isAccount(party) ? tickets.proverOf(party) : NO_ACCOUNT),
  }
  const peers: Callers = {
    scheme: 'server',
    proverOf: (party) =>
      tickets.peers.get(party)?.prover ??
      new Refusal('unknown-key', `${party} is not in tickets.issuers there`),
  }

  const open = (operationId: string, summary: string, answer: z.ZodType) => ({
    schema: { operationId, summary, security: [], response: { 200: answer } },
  })
  server.get('/v1/tickets/openapi.json', { schema: { hide: true } }, async () => server.swagger())
  server.get(
    '/v1/tickets/terms',
    open('terms', "The issuer's prices and federation", messages.terms),
    async () => tickets.terms,
  )
  server.post(
    '/v1/tickets/accounts',
    open('accounts', 'Open an anonymous account', messages.account),
    async () => tickets.openAccount(),
  )

  add({
    name: 'balance',
    summary: "Count the account's tickets",
    callers: accounts,
    body: z.object({}),
    answer: messages.balance,
    act: async (account) => ({ balance: await tickets.kits.balance(account) }),
  })
  add({
    name: 'kits',
    summary: 'GetTicketKit: tickets while the balance lasts, and then kits',
    callers: accounts,
    body: messages.kitRequest,
    answer: messages.resultsOf(z.union([messages.heldTicket, messages.unsolvedKit])),
    act: async (account, body, { ip }) => toResults(await tickets.kits.kits(account, body, allowanceOf(ip))),
  })
  add({
    name: 'solve',
    summary: 'Turn kits into tickets',
    callers: accounts,
    body: batchOf(messages.solution),
    answer: messages.resultsOf(messages.heldTicket),
    act: async (account, body, { ip }) =>
      toResults(await tickets.verifier.solve(account, readItems(messages.solution, body), allowanceOf(ip))),
  })

  const audiences = [
    { prefix: '', callers: accounts, issuers: tickets.federation, scope: 'of any issuer of the federation' },
    {
      prefix: 'forwarded/',
      callers: peers,
      issuers: tickets.home,
      scope: 'of this issuer, for another server',
    },
  ]
  for (const { prefix, callers, issuers, scope } of audiences) {
    add({
      name: `${prefix}cancel`,
      summary: `CancelTicket: spend tickets ${scope}`,
      callers,
      body: batchOf(messages.cancellation),
      answer: messages.resultsOf(messages.cancelled),
      act: async (party, body) =>
        toResults(await issuers.cancel(prefix + party, readItems(messages.cancellation, body))),
    })
    add({
      name: `${prefix}refund`,
      summary: `RefundTicket: give back cancelled tickets ${scope}`,
      callers,
      body: batchOf(messages.refund),
      answer: messages.resultsOf(messages.refunded),
      act: async (_, body) => toResults(await issuers.refund(readItems(messages.refund, body))),
    })
  }
}
