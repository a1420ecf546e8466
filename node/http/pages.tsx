import formbody from '@fastify/formbody'
import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify'
import type { JSX } from 'preact'
import { messageOf } from '../../base/fault.ts'
import type { Log } from '../../base/log.ts'
import { RateLimit } from '../../base/rate-limit.ts'
import { isTemporary } from '../../base/refusal.ts'
import { protectPages, serveAssets } from './assets.ts'
import { htmlOf, TroublePage, type Visit } from './frame.tsx'
import { languagesIn, type Problem, type Values } from './languages.ts'
import { partyOf } from './public.ts'
import type { ErrorPage, Server } from './server.ts'
import type { Face, Site } from './site.ts'

const PAGES_FOR_ONE = { perSecond: 2, burst: 60 }
/** Enough for a CAPTCHA's picture. */
const MAX_FORM_BYTES = 64 * 1024

/** A signed link with what a sentence or a mail program has added to its end, such as a full stop. */
const UNTIDY_LINK =
  /^\/((?:pay|mail)\/[\w.-]+\.[0-9a-f]{32}(?:\/tokens)?)(?:[/.,;:!')\]>]|%3E|%22|%20)+(\?.*)?$/

/** An error that belongs to no route is outside `protectPages`. */
const ERROR_HEADERS = {
  'content-security-policy': "default-src 'self'; frame-ancestors 'none'",
  'referrer-policy': 'same-origin',
  'x-robots-tag': 'noindex',
}

/** Every field is one text. Of a field that is repeated, the last counts. */
const readForm = (text: string): Record<string, string> => Object.fromEntries(new URLSearchParams(text))

export type Draw = (visit: Visit) => JSX.Element

/** The pages for people, on the public listener. */
export class Pages {
  /** How senders reach the listener, if the operator has said. */
  readonly url: string | undefined
  readonly #server: Server
  readonly #site: Site
  readonly #log: Log
  readonly #limit = new RateLimit(PAGES_FOR_ONE)

  constructor(server: Server, site: Site, url: string | undefined, log: Log) {
    this.url = url
    this.#server = server
    this.#site = site
    this.#log = log
    const errorPage: ErrorPage = (reply, status) =>
      this.trouble(reply.headers(ERROR_HEADERS), status, status === 403 ? 'not-understood' : 'pay-not-found')
    server.decorate('errorPage', errorPage)
    server.addHook('onRequest', (request, reply, done) => {
      const [, link, query = ''] = (request.method === 'GET' && UNTIDY_LINK.exec(request.url)) || []
      if (link) reply.redirect(rootOf(request) + link + query, 303)
      else done()
    })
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
          return this.trouble(reply, 429, 'too-fast')
        })
        server.setErrorHandler((error: FastifyError, request, reply) => this.#failed(error, request, reply))
        add(server)
      },
      { prefix },
    )
  }

  /** The site as this request's reader sees it. */
  faceFor({ headers }: FastifyRequest, domain?: string): Face {
    return this.#site.faceFor(languagesIn(headers['accept-language']), domain)
  }

  /** With a problem, the page says why the form was refused, and has what was typed in it. `domain` is the one that it is about. */
  send(reply: FastifyReply, draw: Draw, problem?: Problem, domain?: string): FastifyReply {
    const { request } = reply
    const face = this.faceFor(request, domain)
    const visit: Visit = {
      ...face,
      root: rootOf(request),
      ...(problem && {
        news: { tone: 'bad', text: problemInWords(face, problem) },
        typed: { ...(request.query as Record<string, string>), ...(request.body as object) },
      }),
    }
    if (problem) reply.code(isTemporary(problem.reason) ? 503 : 422)
    return reply
      .headers({ 'cache-control': 'no-store', 'content-language': face.language, vary: 'accept-language' })
      .type('text/html; charset=utf-8')
      .send(htmlOf(draw(visit)))
  }

  /** A page of the messages `trouble-NAME` and `trouble-NAME-advice`. */
  trouble(reply: FastifyReply, status: number, name: string, values?: Values): FastifyReply {
    return this.send(reply.code(status), (visit) => (
      <TroublePage visit={visit} title={visit.say(`trouble-${name}`, values)}>
        {visit.say(`trouble-${name}-advice`, values)}
      </TroublePage>
    ))
  }

  #failed(error: FastifyError, request: FastifyRequest, reply: FastifyReply): FastifyReply {
    const { statusCode = 500 } = error
    if (statusCode < 500) return this.trouble(reply, statusCode, 'not-understood')
    this.#log.warn({ route: request.routeOptions.url, error: messageOf(error) }, 'request failed')
    return this.trouble(reply, 503, 'fault')
  }
}

function problemInWords(words: Face, { reason, id = `error-${reason}`, values }: Problem): string {
  return words.has(id)
    ? words.say(id, values)
    : words.say(isTemporary(reason) ? 'error-temporary' : 'error-other')
}

export function rootOf({ url }: FastifyRequest): string {
  return '../'.repeat(url.replace(/\?.*/, '').split('/').length - 2) || './'
}
