import {
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
  type FastifySchemaValidationError,
  fastify,
} from 'fastify'
import { validatorCompiler, type ZodTypeProvider } from 'fastify-type-provider-zod'
import { Fault, messageOf, temporaryReason } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'

const MAX_BODY_BYTES = 1024 * 1024
export const MAX_BATCH = 1000
const MAX_ISSUES_TOLD = 3

/** The body of every answer that is not a success. */
export interface ErrorBody {
  readonly error: { readonly reason: string; readonly detail: string }
}

export type Server = ReturnType<typeof typed>

function typed(server: FastifyInstance) {
  return server.withTypeProvider<ZodTypeProvider>()
}

export function sendError(reply: FastifyReply, status: number, reason: string, detail: string): FastifyReply {
  return reply.code(status).send({ error: { reason, detail } } satisfies ErrorBody)
}

/** What a server with pages is decorated with, as `errorPage`. */
export type ErrorPage = (reply: FastifyReply, status: number) => FastifyReply

/** For an error that no route has answered. A browser gets a page, where there are pages and the path is not the API's. */
export function turnAway(reply: FastifyReply, status: number, reason: string, detail: string): FastifyReply {
  const { server, url, headers } = reply.request
  const wantsPage = headers.accept?.includes('text/html') && !/^[^?]*\/v1\//.test(url)
  if (!wantsPage || !server.hasDecorator('errorPage')) return sendError(reply, status, reason, detail)
  return server.getDecorator<ErrorPage>('errorPage')(reply, status)
}

const TYPES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a JSON object',
}
const UNITS: Record<string, string> = { string: ' characters', array: ' items' }

/** What is wrong with one field of a request, for a person. A schema's own words are kept. */
function issueInWords(
  { instancePath, keyword, params, message = '' }: FastifySchemaValidationError,
  part: string,
): string {
  const path = instancePath
    .slice(1)
    .replace(/\/(\d+)/g, '[$1]')
    .replaceAll('/', '.')
  const field = path || `the ${part === 'body' ? part : 'request'}`
  if (/^(?:takes|is) /.test(message)) return `${field} ${message}`
  const { expected, origin, minimum, maximum, inclusive, values, keys } = params
  const amount = (bound: unknown): string =>
    Number(bound).toLocaleString('en') + (UNITS[String(origin)] ?? '')
  const said: Record<string, string> = {
    invalid_type: message.endsWith('undefined')
      ? 'is missing'
      : `takes ${TYPES[String(expected)] ?? expected}`,
    invalid_value: `takes one of ${[values].flat().join(', ')}`,
    too_big: `takes ${inclusive ? 'at most' : 'less than'} ${amount(maximum)}`,
    too_small:
      minimum === 1 && UNITS[String(origin)]
        ? 'is empty'
        : `takes ${inclusive ? 'at least' : 'more than'} ${amount(minimum)}`,
    unrecognized_keys: `has no field ${[keys].flat().join(' or ')}`,
  }
  const isZods = /^(?:Invalid|Too|Unrecognized) /.test(message)
  return isZods ? `${field} ${said[keyword] ?? 'is not in the right form'}` : `${field}: ${message}`
}

export interface Limits {
  readonly maxHeaderSize: number
  /** For a whole request to arrive, in seconds. */
  readonly patience: number
}

/** What both listeners share: their limits, and one form for every error. */
export function createServer(
  log: Log,
  { maxHeaderSize, patience }: Limits,
  explain: (fault: Fault) => string = messageOf,
): Server {
  const server = fastify({
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: patience * 1000,
    forceCloseConnections: true,
    http: { maxHeaderSize },
    // A signed link holds a mail address.
    routerOptions: { maxParamLength: 2048 },
    // Only a proxy on this host is believed about who the client is.
    trustProxy: 'loopback',
    schemaErrorFormatter: (issues, part) =>
      new Error(
        issues
          .slice(0, MAX_ISSUES_TOLD)
          .map((issue) => issueInWords(issue, part))
          .join('; '),
      ),
    frameworkErrors: (error, _, reply) => void turnAway(reply, 400, 'malformed', error.message),
  })
  server.setValidatorCompiler(validatorCompiler)
  server.setNotFoundHandler((request, reply) =>
    turnAway(reply, 404, 'not-found', `there is no ${request.method} route at this path`),
  )
  server.setErrorHandler((error: FastifyError, request, reply) => {
    const { statusCode = 500, message } = error
    if (statusCode < 500)
      return sendError(reply, statusCode, statusCode === 413 ? 'over-limit' : 'malformed', message)
    const known = error instanceof Fault
    log[known ? 'warn' : 'error'](
      { route: request.routeOptions.url, error: known ? message : (error.stack ?? messageOf(error)) },
      'request failed',
    )
    return sendError(
      reply,
      known ? 503 : 500,
      temporaryReason(error),
      known ? explain(error) : "see the node's log",
    )
  })
  return typed(server)
}
