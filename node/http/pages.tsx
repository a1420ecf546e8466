import formbody from '@fastify/formbody'
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import type { JSX } from 'preact'
import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { RateLimit } from '../../base/rate-limit.ts'
import { isTemporary, type Refusal } from '../../base/refusal.ts'
import { sentence } from '../../base/words.ts'
import { protectPages, serveAssets } from './assets.ts'
import { htmlOf, TroublePage, type Visit } from './frame.tsx'
import { partyOf } from './public.ts'
import type { Server } from './server.ts'

const PAGES_FOR_ONE = { perSecond: 2, burst: 60 }
/** Enough for a CAPTCHA's picture. */
const MAX_FORM_BYTES = 64 * 1024

/** Every field is one text. Of a field that is repeated, the last counts. */
const readForm = (text: string): Record<string, string> => Object.fromEntries(new URLSearchParams(text))

/** What `?done=` can say. */
const DONE = new Map([
  ['work', 'Thank you. The work is done, and has been counted.'],
  ['ticket', 'Thank you. Your ticket has freed a message.'],
  ['captcha', 'Thank you. That is the right answer, and has been counted.'],
])

export type Draw = (visit: Visit) => JSX.Element

/** The pages for people, on the public listener. */
export class Pages {
  /** How senders reach the listener, if the operator has said. */
  readonly url: string | undefined
  readonly #server: Server
  readonly #domain: string
  readonly #log: Log
  readonly #limit = new RateLimit(PAGES_FOR_ONE)

  constructor(server: Server, domain: string, url: string | undefined, log: Log) {
    this.url = url
    this.#server = server
    this.#domain = domain
    this.#log = log
    serveAssets(server, '/assets', 'public')
  }

  /** The routes that `add` makes take forms, share a rate limit, and answer even an error with a page. */
  add(prefix: string, add: (server: Server) => void): void {
    this.#server.register(
      async (server: Server) => {
        server.removeAllContentTypeParsers()
        server.register(formbody, { bodyLimit: MAX_FORM_BYTES, parser: readForm })
        protectPages(server)
        server.addHook('onRequest', async (request, reply) => {
          if (this.#limit.allows(partyOf(request.ip))) return undefined
          reply.header('retry-after', 10)
          return this.trouble(reply, 429, 'Too many requests', 'Wait a few seconds, and reload this page.')
        })
        server.setErrorHandler((error: FastifyError, request, reply) => this.#failed(error, request, reply))
        add(server)
      },
      { prefix },
    )
  }

  /** With a refusal, the page says why the form was refused, and has what was typed in it. */
  send(reply: FastifyReply, draw: Draw, refusal?: Refusal): FastifyReply {
    const { request } = reply
    const query = request.query as Record<string, string>
    const done = DONE.get(query.done ?? '')
    const outcome: Partial<Visit> = refusal
      ? {
          news: { tone: 'bad', text: sentence(refusal.detail) },
          typed: { ...query, ...(request.body as object) },
        }
      : { news: done ? { tone: 'good', text: done } : undefined }
    if (refusal) reply.code(isTemporary(refusal.reason) ? 503 : 422)
    return reply
      .header('cache-control', 'no-store')
      .type('text/html; charset=utf-8')
      .send(htmlOf(draw({ domain: this.#domain, root: rootOf(request), ...outcome })))
  }

  trouble(reply: FastifyReply, status: number, title: string, advice: string): FastifyReply {
    return this.send(reply.code(status), (visit) => (
      <TroublePage visit={visit} title={title}>
        {advice}
      </TroublePage>
    ))
  }

  #failed(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
    const { statusCode = 500 } = error
    if (statusCode < 500)
      return this.trouble(reply, statusCode, 'That was not understood', sentence(error.message))
    this.#log.warn({ route: request.routeOptions.url, error: messageOf(error) }, 'request failed')
    return this.trouble(reply, 503, 'Something went wrong here', 'Wait a minute, and reload this page.')
  }
}

export function rootOf({ url }: FastifyRequest): string {
  return '../'.repeat(url.replace(/\?.*/, '').split('/').length - 2) || './'
}
