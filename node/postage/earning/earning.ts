import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { RateLimit } from '../../../base/rate-limit.ts'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { Order } from '../../../bonds/work/work.ts'
import { challengeInJson } from '../../captchas/routes.ts'
import { ALREADY_SOLVED, type Challenge, WrongGuess } from '../../captchas/stock.ts'
import type { Problem } from '../../http/languages.ts'
import type { Links } from '../../http/links.ts'
import { type Draw, type Pages, rootOf } from '../../http/pages.tsx'
import { partyOf } from '../../http/public.ts'
import { receiptsOf } from '../../http/receipts.ts'
import { route, serve } from '../../http/routes.ts'
import { type Server, sendError } from '../../http/server.ts'
import type { Runtime } from '../../runtime.ts'
import {
  handIn,
  pastedStamps,
  rateLimited,
  type StampIntake,
  type StampReceipt,
  stampRoutes,
} from './stamps.ts'
import { deedOf, noteDeed, withThanks } from './thanks.ts'
import { CaptchaPage, type CaptchaProps, type Offer } from './ways.tsx'

/** What the holder of a signed link can earn, by work or by a CAPTCHA. It is served as pages and as JSON. */
export interface Earning {
  /** The path under the link. With it, the link works as an ISP's public URL for one address. */
  readonly path: string
  /** What is earned, in the plural. */
  readonly earns: string
  /** Why this address cannot earn here, if it cannot. */
  checkHolder?(address: string): Promise<Refusal | undefined>
  account(address: string): Promise<object>
  orderFor(address: string): Order | Refusal
  takeStamp(address: string, stamp: string): Promise<StampReceipt | Refusal>
  nextCaptcha(address: string): Promise<Challenge | Refusal>
  solveCaptcha(address: string, id: string, guess: string): Promise<object | Refusal>
  /** The one of our domains whose name the holder's pages bear, if it is known. */
  domainFor(address: string): Promise<string | undefined>
  page(address: string, offer: Offer, hasJustPaid: boolean): Promise<Draw>
  /** More forms, by the path and the field that each has. */
  readonly forms?: Record<string, (address: string, typed: string) => Promise<Problem | undefined>>
  /** More JSON routes. */
  addRoutes?(server: Server): void
}

const tokenOf = ({ params }: FastifyRequest): string => (params as { token: string }).token

/** The address whose link a request came by. */
export const holderOf = (request: FastifyRequest): string => request.getDecorator('holder')

/** Why the request's link does not work, if it does not. Otherwise `holderOf` answers from here on. */
async function checkLink(
  links: Links,
  earning: Earning,
  request: FastifyRequest,
): Promise<Refusal | undefined> {
  const address = links.open(tokenOf(request))
  request.setDecorator('holder', address)
  return address instanceof Refusal ? address : earning.checkHolder?.(address)
}

function intakeOf(earning: Earning): StampIntake {
  return rateLimited((request) => {
    const holder = holderOf(request)
    return {
      orderFor: (resource) =>
        (canonicalAddress(resource) ?? resource) === holder
          ? earning.orderFor(holder)
          : new Refusal('wrong-resource', `this link takes ${earning.earns} for ${holder} alone`),
      take: (stamp) => earning.takeStamp(holder, stamp),
    }
  })
}

const guess = z.object({ id: z.string(), answer: z.string() })
const guessForm = guess.extend({ picture: z.base64() })

/** A link is free to anyone who can send mail, and each request reads the store. */
const REQUESTS_FOR_ONE = { perSecond: 20, burst: 200 }
const TOO_FAST = new Refusal('rate-limited', 'too many requests came from you lately; try again soon')

/** A request whose link is forged or has expired reaches none of these routes. */
export function addEarning({ http, pages, links }: Runtime, earning: Earning): void {
  const limit = new RateLimit(REQUESTS_FOR_ONE)
  async function addRoutes(server: Server): Promise<void> {
    server.decorateRequest('holder', '')
    server.addHook('onRequest', async (request, reply) => {
      reply.header('cache-control', 'no-store')
      const refusal = limit.allows(partyOf(request.ip)) ? await checkLink(links, earning, request) : TOO_FAST
      return refusal && sendError(reply, 422, refusal.reason, refusal.detail)
    })
    serve(server, linkRoutes(earning))
    earning.addRoutes?.(server)
  }
  http.public.register(addRoutes, { prefix: `/pay/:token${earning.path}` })
  addEarningPages(pages, links, earning)
}

function linkRoutes(earning: Earning) {
  return {
    ...stampRoutes(intakeOf(earning)),
    'GET /v1/account': route({ summary: "The holder's account" }, (request) =>
      earning.account(holderOf(request)),
    ),
    'POST /v1/captchas/next': route({ summary: 'A CAPTCHA to solve' }, async (request) => {
      const challenge = await earning.nextCaptcha(holderOf(request))
      if (challenge instanceof Refusal) return challenge
      const { id, picture, guesses, answerBy } = challengeInJson(challenge)
      return { id, picture, guesses, answerBy }
    }),
    'POST /v1/captchas/solve': route({ summary: 'Answer a CAPTCHA', body: guess }, (request) =>
      earning.solveCaptcha(holderOf(request), request.body.id, request.body.answer),
    ),
  }
}

/** A link's other routes are left out: no command calls them, and two have the names of the operator's. */
export type EarningRoutes = ReturnType<typeof stampRoutes>

function guessProblem(refusal: Refusal): Problem {
  const { reason } = refusal
  if (!(refusal instanceof WrongGuess))
    return reason === 'wrong-answer' ? { reason, id: 'pay-error-no-answer' } : refusal
  const count = refusal.left
  return count > 0 ? { reason, id: 'pay-error-guess', values: { count } } : { reason: 'no-guesses-left' }
}

function addEarningPages(pages: Pages, links: Links, earning: Earning): void {
  const homeOf = (request: FastifyRequest): string =>
    `${rootOf(request)}pay/${tokenOf(request)}${earning.path}`

  async function admit(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply | undefined> {
    const refusal = await checkLink(links, earning, request)
    if (refusal?.reason === 'expired') return pages.trouble(reply, 410, 'link-expired')
    return (
      refusal && pages.trouble(reply, 403, refusal.reason === 'not-our-sender' ? 'pay-no-account' : 'link')
    )
  }

  async function send(reply: FastifyReply, draw: Draw, problem?: Problem): Promise<FastifyReply> {
    return pages.send(reply, draw, problem, await earning.domainFor(holderOf(reply.request)))
  }

  async function show(reply: FastifyReply, problem?: Problem): Promise<FastifyReply> {
    const { request } = reply
    const order = earning.orderFor(holderOf(request))
    const offer = {
      order: order instanceof Refusal ? undefined : order,
      home: homeOf(request),
      isp: pages.url && `${pages.url}/pay/${tokenOf(request)}${earning.path}`,
    }
    const deed = deedOf(request, holderOf(request))
    const draw = await earning.page(holderOf(request), offer, deed !== undefined)
    return send(reply, withThanks(draw, deed), problem)
  }

  /** Carries out a form once, however often it is sent, and leads back to the page. */
  async function conclude(
    reply: FastifyReply,
    deed: string,
    carryOut: () => Promise<Problem | undefined>,
    refuse: (reply: FastifyReply, problem: Problem) => Promise<FastifyReply> = show,
  ): Promise<FastifyReply> {
    const { request } = reply
    const problem = await receiptsOf(request).once(request, carryOut)
    // Another host has had the same answer, and the page shows what that earned.
    if (problem === ALREADY_SOLVED) return reply.redirect(homeOf(request), 303)
    if (problem) return refuse(reply, problem)
    noteDeed(request, deed, holderOf(request))
    return reply.redirect(`${homeOf(request)}?done=${deed}`, 303)
  }

  function showCaptcha(
    reply: FastifyReply,
    challenge: CaptchaProps['challenge'],
    problem?: Problem,
  ): Promise<FastifyReply> {
    const home = homeOf(reply.request)
    return send(reply, (visit) => CaptchaPage({ visit, home, challenge }), problem)
  }

  const intake = intakeOf(earning)

  pages.add(`/pay/:token${earning.path}`, (server) => {
    server.decorateRequest('holder', '')
    server.addHook('onRequest', admit)
    server.get('/', (_, reply) => show(reply))
    // A form's address stays in the browser, and may be opened again.
    server.get('/:form', (request, reply) => reply.redirect(homeOf(request), 303))

    server.post('/stamps', { schema: { body: pastedStamps } }, async (request, reply) =>
      conclude(reply, 'work', () => handIn(intake(request), request.body.stamp)),
    )
    server.post('/captcha', async (request, reply) => {
      const challenge = await earning.nextCaptcha(holderOf(request))
      if (!(challenge instanceof Refusal)) return showCaptcha(reply, challengeInJson(challenge))
      const { reason } = challenge
      return show(reply, {
        reason,
        id: reason === 'rate-limited' ? 'pay-error-enough-pictures' : 'error-out-of-stock',
      })
    })
    server.post('/answer', { schema: { body: guessForm } }, async (request, reply) => {
      const { body } = request
      async function solve(): Promise<Problem | undefined> {
        const earned = await earning.solveCaptcha(holderOf(request), body.id, body.answer)
        return earned instanceof Refusal ? guessProblem(earned) : undefined
      }
      return conclude(reply, 'captcha', solve, (_, problem) =>
        showCaptcha(reply, problem.reason === 'wrong-answer' ? body : undefined, problem),
      )
    })
    for (const [name, take] of Object.entries(earning.forms ?? {})) {
      const body = z.object({ [name]: z.string() })
      server.post(`/${name}`, { schema: { body } }, async (request, reply) =>
        conclude(reply, name, () => take(holderOf(request), request.body[name] ?? '')),
      )
    }
  })
}
