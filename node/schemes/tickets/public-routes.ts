import swagger from '@fastify/swagger'
import type { FastifyReply, FastifyRequest } from 'fastify'
import { jsonSchemaTransform } from 'fastify-type-provider-zod'
import { z } from 'zod'
import { SharedRateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import type { Clock } from '../../../base/time.ts'
import { MAX_ITEMS, toResults } from '../../../tickets/answers.ts'
import * as messages from '../../../tickets/messages.ts'
import {
  ANSWER_HEADER,
  answerText,
  checkRequest,
  type Prover,
  parseCredentials,
} from '../../../tickets/proof.ts'
import { isAccount } from '../../../tickets/ticket.ts'
import { partyOf } from '../../http/public.ts'
import { type Server, sendError } from '../../http/server.ts'
import type { ClientLimits } from './kits.ts'
import type { Tickets } from './tickets.ts'

/**
 * The rate limits of one listener's clients. Accounts are free, so clients are counted by address. Each pair of rates
 * is for one client, then for all together. Tickets from a balance, cancels and refunds have no limit.
 */
export function rateLimits(): (client: string) => ClientLimits {
  // Each request for kits of work leaves a small record for a day.
  const kits = new SharedRateLimit({ perSecond: 10, burst: 200 }, { perSecond: 200, burst: 2000 })
  // Each CAPTCHA uses up stock.
  const captchas = new SharedRateLimit({ perSecond: 1 / 60, burst: 10 }, { perSecond: 1 / 6, burst: 100 })
  // Each wrong answer leaves a record.
  const mistakes = new SharedRateLimit({ perSecond: 1, burst: 20 }, { perSecond: 100, burst: 1000 })
  // These wrong answers also take an Argon2id hash, for which mail must never wait.
  const costlyMistakes = new SharedRateLimit({ perSecond: 1, burst: 20 }, { perSecond: 10, burst: 60 })
  return (client) => {
    const party = partyOf(client)
    return {
      takeKits: (kind) => (kind === 'captcha' ? captchas : kits).allows(party),
      takeGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).allows(party),
      returnGuess: (kind) => (kind === 'sha1' ? mistakes : costlyMistakes).giveBack(party),
    }
  }
}

/** The body of a batch. Its items are described here and judged by `readItems`, so a bad one fails alone. */
function batchOf(item: z.ZodType) {
  const { $schema: _, ...described } = z.toJSONSchema(item, { io: 'input' })
  return z.object({ items: z.array(z.unknown().meta(described as z.GlobalMeta)).max(MAX_ITEMS) })
}

function readItems<Item>(item: z.ZodType<Item>, { items }: { items: unknown[] }): (Item | Refusal)[] {
  return items.map((raw) => {
    const { data, error } = item.safeParse(raw)
    if (!error) return data
    const faults = error.issues.map(({ path, message }) => `${path.join('.') || 'item'}: ${message}`)
    return new Refusal('malformed', faults.join('; '))
  })
}

/** Who may make a call. */
interface Callers {
  /** The name of their security scheme in the OpenAPI document. */
  readonly scheme: string
  proverOf(party: string): Prover | Refusal
}

interface Operation<Body> {
  readonly name: string
  readonly summary: string
  readonly callers: Callers
  readonly body: z.ZodType<Body>
  readonly answer: z.ZodType
  act(party: string, body: Body, request: FastifyRequest): Promise<object>
}

const NOT_JSON = Object.assign(new Error('the body is not JSON'), { statusCode: 400 })

/** Takes over a scope's parsing, and returns the function that adds a proved operation to it. */
function provedRoutes(server: Server, clock: Clock): <Body>(operation: Operation<Body>) => void {
  // The proof covers the body's exact text.
  server.decorateRequest('text', '')
  server.removeAllContentTypeParsers()
  server.addContentTypeParser<Buffer>('application/json', { parseAs: 'buffer' }, (request, bytes, done) => {
    const text = bytes.toString()
    let body: unknown
    try {
      body = JSON.parse(text)
    } catch {
      return done(NOT_JSON)
    }
    request.setDecorator('text', text)
    done(null, body)
  })

  return <Body>({ name, summary, callers, body, answer, act }: Operation<Body>) => {
    const response = { 200: answer, default: messages.refused }
    const schema = { operationId: name, summary, security: [{ [callers.scheme]: [] }], body, response }
    server.post(`/v1/tickets/${name}`, { schema }, async (request, reply) => {
      const credentials = parseCredentials(request.headers.authorization)
      if (credentials instanceof Refusal) return unauthorized(reply, credentials)
      const prover = callers.proverOf(credentials.party)
      if (prover instanceof Refusal) return unauthorized(reply, prover)
      const asked = { operation: name, body: request.getDecorator<string>('text'), now: clock() }
      const refusal = checkRequest(prover, credentials, asked)
      if (refusal) return unauthorized(reply, refusal)

      const text = JSON.stringify(await act(credentials.party, request.body as Body, request))
      reply.header(ANSWER_HEADER, prover.prove(answerText(credentials.proof, text)))
      reply.header('content-type', 'application/json; charset=utf-8')
      return text
    })
  }
}

function unauthorized(reply: FastifyReply, { reason, detail }: Refusal): FastifyReply {
  return sendError(reply.header('www-authenticate', 'Poebond'), 401, reason, detail)
}

const NO_ACCOUNT = new Refusal('unknown-key', 'an account is 32 hexadecimal digits')

function securityScheme(description: string) {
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
      account: securityScheme("`Poebond ACCOUNT:TIME:PROOF`, an HMAC under the account's key."),
      server: securityScheme("`Poebond ISSUER:TIME:PROOF`, a signature by a federated server's key."),
    },
  },
}

/** The ticket server's public API. It needs a scope of its own, whose routes its OpenAPI document lists. */
export async function addPublicRoutes(
  server: Server,
  tickets: Tickets,
  clock: Clock,
  limitsOf: (client: string) => ClientLimits,
): Promise<void> {
  await server.register(swagger, { openapi: DOCUMENT, transform: jsonSchemaTransform })
  // The schemas of answers are only for the document. The tests check the answers against them.
  server.setSerializerCompiler(() => (data) => JSON.stringify(data))
  const add = provedRoutes(server, clock)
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
  const terms = open('terms', "The issuer's prices and federation", messages.terms)
  server.get('/v1/tickets/terms', terms, async () => tickets.terms)
  const opening = open('accounts', 'Open an anonymous account', messages.account)
  server.post('/v1/tickets/accounts', opening, async () => tickets.openAccount())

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
    act: async (account, body, { ip }) => toResults(await tickets.kits.get(account, body, limitsOf(ip))),
  })
  add({
    name: 'solve',
    summary: 'Turn kits into tickets',
    callers: accounts,
    body: batchOf(messages.solution),
    answer: messages.resultsOf(messages.heldTicket),
    act: async (account, body, { ip }) =>
      toResults(await tickets.kits.solve(account, readItems(messages.solution, body), limitsOf(ip))),
  })

  const { federation, home } = tickets
  const audiences = [
    { prefix: '', callers: accounts, issuers: federation, scope: 'of any issuer of the federation' },
    { prefix: 'forwarded/', callers: peers, issuers: home, scope: 'of this issuer, for another server' },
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
