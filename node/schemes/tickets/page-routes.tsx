import type { FastifyReply, FastifyRequest } from 'fastify'
import { z } from 'zod'
import { isTemporary, type Reason, Refusal } from '../../../base/refusal.ts'
import { stampDate } from '../../../bonds/stamp.ts'
import type { UnsolvedKit } from '../../../tickets/messages.ts'
import type { CaptchaStock } from '../../captchas/stock.ts'
import type { Problem } from '../../http/languages.ts'
import { rootOf } from '../../http/pages.tsx'
import { CaptchaPage, type CaptchaProps } from '../../postage/earning/ways.tsx'
import type { Runtime } from '../../runtime.ts'
import { type Earned, type Errand, Errands, MAX_SUBJECT } from './errands.ts'
import type { ClientLimits } from './kits.ts'
import { EarnedPage, EarningPage } from './pages.tsx'
import type { TicketConfig } from './settings.ts'
import type { Tickets } from './tickets.ts'

const querystring = z.object({
  subject: z.string().max(MAX_SUBJECT).default(''),
  return: z.string().default(''),
})
const pasted = z.object({ stamp: z.string() })
const found = z.object({ stamps: z.tuple([z.string()]) })
const guess = z.object({ id: z.string(), answer: z.string(), picture: z.base64() })

const NO_WORK = new Refusal('wrong-work', 'this server gives no tickets for work')
const NO_ERRAND = new Refusal('malformed', 'this link is incomplete')

/** Told by the message `tickets-error-NAME`. */
function problemOf({ reason }: Refusal, names: Partial<Record<Reason, string>>): Problem {
  const name = reason === 'rate-limited' ? 'busy' : names[reason]
  return { reason, id: name && `tickets-error-${name}` }
}

const tokenOf = ({ params }: FastifyRequest): string => (params as { token: string }).token
const homeOf = (request: FastifyRequest): string => `${rootOf(request)}ticket/${tokenOf(request)}`

/** The pages on which anyone earns a ticket. They share their limits with the API. */
export function addTicketPages(
  { config, context, pages, http }: Runtime<TicketConfig>,
  tickets: Tickets,
  captchas: CaptchaStock,
  limitsOf: (client: string) => ClientLimits,
): void {
  const errands = new Errands(context, tickets)
  const kinds = tickets.terms.challenges.map(({ kind }) => kind)
  const work = kinds.find((kind) => kind !== 'captcha')
  const errandOf = (request: FastifyRequest): Errand | undefined =>
    errands.read(tokenOf(request), config.tickets.return_to ?? [])

  async function workFor(errand: Errand, ip: string): Promise<UnsolvedKit | Earned | Refusal> {
    return (await errands.earnedBy(errand)) ?? (work ? errands.kit(errand, work, limitsOf(ip)) : NO_WORK)
  }

  async function takeStamp(errand: Errand, stamp: string, ip: string): Promise<Refusal | undefined> {
    const got = await workFor(errand, ip)
    if (got instanceof Refusal) return got
    return 'kit' in got ? errands.solve(errand, got.kit, stamp, limitsOf(ip)) : undefined
  }

  async function show(reply: FastifyReply, errand: Errand, problem?: Problem): Promise<FastifyReply> {
    const got = await workFor(errand, reply.request.ip)
    if ('ticket' in got)
      return pages.send(reply, (visit) => <EarnedPage {...{ visit, errand }} earned={got} />)
    const asked = 'kit' in got && got.challenge.kind !== 'captcha' ? got.challenge : undefined
    const order = asked && {
      ...{ work: asked.kind, resource: asked.resource, bits: asked.bits },
      ...{ date: stampDate(context.clock()), extension: '' },
    }
    const offer = { order, home: homeOf(reply.request), isp: undefined }
    const offersCaptchas = kinds.includes('captcha') && (await captchas.level()).left > 0
    const trouble = problem ?? (got instanceof Refusal && got !== NO_WORK ? problemOf(got, {}) : undefined)
    return pages.send(
      reply,
      (visit) => <EarningPage {...{ visit, errand, offer, offersCaptchas }} />,
      trouble,
    )
  }

  function showPicture(
    reply: FastifyReply,
    challenge: CaptchaProps['challenge'],
    problem?: Problem,
  ): FastifyReply {
    const home = homeOf(reply.request)
    return pages.send(reply, (visit) => <CaptchaPage {...{ visit, home, challenge }} />, problem)
  }

  const goHome = (reply: FastifyReply): FastifyReply => reply.redirect(homeOf(reply.request), 303)

  /** A handler for a page whose link has been read. */
  function withErrand<Request extends FastifyRequest>(
    act: (errand: Errand, request: Request, reply: FastifyReply) => FastifyReply | Promise<FastifyReply>,
  ) {
    return async (request: Request, reply: FastifyReply): Promise<FastifyReply> => {
      const errand = errandOf(request)
      return errand ? act(errand, request, reply) : pages.trouble(reply, 404, 'tickets-link')
    }
  }

  pages.add('', (server) => {
    server.get('/ticket', { schema: { querystring } }, ({ query }, reply) =>
      reply
        .header('cache-control', 'no-store')
        .redirect(`ticket/${errands.newToken(query.subject, query.return)}`, 303),
    )
    server.get(
      '/ticket/:token',
      withErrand((errand, _, reply) => show(reply, errand)),
    )
    // The answers to forms stand at these addresses, so a browser may come back to them.
    for (const form of ['stamps', 'captcha', 'answer'])
      server.get(
        `/ticket/:token/${form}`,
        withErrand((_errand, _, reply) => goHome(reply)),
      )
    server.post(
      '/ticket/:token/stamps',
      { schema: { body: pasted } },
      withErrand(async (errand, { body, ip }, reply) => {
        const refusal = await takeStamp(errand, (body as z.output<typeof pasted>).stamp, ip)
        if (!refusal) return goHome(reply)
        return show(
          reply,
          errand,
          problemOf(refusal, { 'wrong-answer': 'stamp', 'no-guesses-left': 'stamps' }),
        )
      }),
    )
    server.post(
      '/ticket/:token/captcha',
      withErrand(async (errand, { ip }, reply) => {
        const got = (await errands.earnedBy(errand)) ?? (await errands.kit(errand, 'captcha', limitsOf(ip)))
        if (got instanceof Refusal)
          return show(
            reply,
            errand,
            problemOf(got, { 'out-of-stock': 'no-pictures', 'wrong-work': 'no-pictures' }),
          )
        if (!('kit' in got) || got.challenge.kind !== 'captcha') return goHome(reply)
        return showPicture(reply, { id: got.kit, picture: got.challenge.picture })
      }),
    )
    server.post(
      '/ticket/:token/answer',
      { schema: { body: guess } },
      withErrand(async (errand, { body, ip }, reply) => {
        const { id, answer, picture } = body as z.output<typeof guess>
        const refusal = await errands.solve(errand, id, answer, limitsOf(ip))
        if (!refusal) return goHome(reply)
        const { reason } = refusal
        if (reason === 'wrong-answer' || reason === 'rate-limited' || isTemporary(reason))
          return showPicture(reply, { id, picture }, problemOf(refusal, { 'wrong-answer': 'answer' }))
        return showPicture(reply, undefined, problemOf(refusal, { [reason]: 'picture' }))
      }),
    )
  })

  // The page's script posts JSON here.
  http.public.post('/ticket/:token/v1/stamps', { schema: { body: found } }, async (request) => {
    const errand = errandOf(request)
    const refusal = errand ? await takeStamp(errand, request.body.stamps[0], request.ip) : NO_ERRAND
    return { results: [{ accepted: !refusal, ...refusal }] }
  })
}
