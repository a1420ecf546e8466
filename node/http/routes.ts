import type { FastifyReply, FastifyRequest } from 'fastify'
import type { z } from 'zod'
import { isTemporary, Refusal } from '../../base/refusal.ts'
import { type Server, sendError } from './server.ts'

export interface RouteOptions {
  /** For the OpenAPI file. */
  readonly summary: string
  readonly params?: z.ZodType
  readonly query?: z.ZodType
  readonly body?: z.ZodType
  /** The media type of a body that the handler reads for itself, from `request.raw`, whatever type the client declares. */
  readonly consumes?: string
  /** The media type of an answer that is not JSON. */
  readonly produces?: string
  /** It needs no token. */
  readonly open?: true
}

type Parsed<Schema> = Schema extends z.ZodType ? z.output<Schema> : unknown

export interface Route<Options extends RouteOptions = RouteOptions, Answer = unknown> {
  readonly options: Options
  handle(
    request: FastifyRequest<{
      Params: Parsed<Options['params']>
      Querystring: Parsed<Options['query']>
      Body: Parsed<Options['body']>
    }>,
    reply: FastifyReply,
  ): Answer
}

/** Declares a route's request and, by what its handler returns, its answer. A `Refusal` is sent with the status that fits it. */
export function route<const Options extends RouteOptions, Answer>(
  options: Options,
  handle: Route<Options, Answer>['handle'],
): Route<Options, Answer> {
  return { options, handle }
}

/** Adds a table of routes, whose keys are such as `GET /v1/spool/:id`. */
export function serve(server: Server, routes: Record<string, Route>): void {
  for (const [name, { options, handle }] of Object.entries(routes)) {
    const [method = '', url = ''] = name.split(' ')
    const { query, consumes, produces, open, ...schema } = options
    const add = (scope: Server): unknown =>
      scope.route({
        method,
        url,
        config: { open },
        schema: {
          ...schema,
          ...(query && { querystring: query }),
          ...(consumes && { consumes: [consumes] }),
          ...(produces && { produces: [produces.replace(/;.*/, '')] }),
        },
        async handler(request, reply) {
          const answer = await handle(request, reply)
          if (reply.sent) return reply
          if (answer instanceof Refusal)
            return sendError(reply, isTemporary(answer.reason) ? 503 : 422, answer.reason, answer.detail)
          return (produces ? reply.type(produces) : reply).send(answer)
        },
      })
    if (!consumes) add(server)
    else
      server.register(async (scope: Server) => {
        scope.removeAllContentTypeParsers()
        scope.addContentTypeParser('*', (_request, _body, done) => done(null))
        add(scope)
      })
  }
}
