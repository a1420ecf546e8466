import type { FastifyReply, FastifyRequest } from 'fastify'
import type { z } from 'zod'
import { Refusal } from '../../../../base/refusal.ts'
import type { Clock } from '../../../../base/time.ts'
import { refused } from '../../../../tickets/messages.ts'
import {
  ANSWER_HEADER,
  answerText,
  checkRequest,
  type Prover,
  parseCredentials,
} from '../../../../tickets/proof.ts'
import { type Server, sendError } from '../../../http/server.ts'

/** Who may make a call. */
export interface Callers {
  /** The name of their security scheme in the OpenAPI document. */
  readonly scheme: string
  proverOf(party: string): Prover | Refusal
}

export interface Operation<Body> {
  readonly name: string
  readonly summary: string
  readonly callers: Callers
  readonly body: z.ZodType<Body>
  readonly answer: z.ZodType
  act(party: string, body: Body, request: FastifyRequest): Promise<object>
}

/** A request with the text that its proof covers. */
type Proved = FastifyRequest & { text: string }

const NOT_JSON = Object.assign(new Error('the body is not JSON'), { statusCode: 400 })

/** Takes over a scope's parsing, and returns the function that adds a proved operation to it. */
export function provedRoutes(server: Server, clock: Clock): <Body>(operation: Operation<Body>) => void {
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
    ;(request as Proved).text = text
    done(null, body)
  })

  return <Body>({ name, summary, callers, body, answer, act }: Operation<Body>) => {
    const response = { 200: answer, default: refused }
    const schema = { operationId: name, summary, security: [{ [callers.scheme]: [] }], body, response }
    server.post(`/v1/tickets/${name}`, { schema }, async (request, reply) => {
      const credentials = parseCredentials(request.headers.authorization)
      if (credentials instanceof Refusal) return turnAway(reply, credentials)
      const prover = callers.proverOf(credentials.party)
      if (prover instanceof Refusal) return turnAway(reply, prover)
      const refusal = checkRequest(prover, credentials, {
        operation: name,
        body: (request as Proved).text,
        now: clock(),
      })
      if (refusal) return turnAway(reply, refusal)

      const text = JSON.stringify(await act(credentials.party, request.body as Body, request))
      reply.header(ANSWER_HEADER, prover.prove(answerText(credentials.proof, text)))
      reply.header('content-type', 'application/json; charset=utf-8')
      return text
    })
  }
}

function turnAway(reply: FastifyReply, { reason, detail }: Refusal): FastifyReply {
  return sendError(reply.header('www-authenticate', 'Poebond'), 401, reason, detail)
}
