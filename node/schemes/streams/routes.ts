import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { asSeen } from '../../../base/typed-text.ts'
import type { Senders } from '../../config/senders.ts'
import { readAddress } from '../../config/typed-address.ts'
import { answer, type Server } from '../../http/server.ts'
import { hasAccount } from './account.ts'
import { type Details, detailsOf, type StreamFigures, streamFigures } from './figures.ts'
import { adjust, type Grant, grant } from './grants.ts'
import { MODES, MOST, type StreamContext } from './rules.ts'

export interface StreamAnswers {
  figures: StreamFigures
  account: Details
  grant: Details & { granted: Grant }
}

const words = z.string().trim().min(1).max(500)
const named = z.strictObject({ account: words })
const term = (most: number) => z.int().min(1).max(most).nullish()

/** An account is named by its login, with or without the domain. */
export function addStreamRoutes(server: Server, context: StreamContext, senders: Senders): void {
  /** A login at a domain that is not ours is a slip, unless it has sent mail here or the operator has listed it. */
  async function nameOf(typed: string): Promise<string | Refusal> {
    const login = typed.includes('@') ? readAddress(typed) : asSeen(typed)
    if (login instanceof Refusal) return login
    const name = senders.userOf(login)
    return senders.isListed(name) || (await hasAccount(context, name))
      ? name
      : (senders.checkServed(name) ?? name)
  }

  server.get('/v1/streams', { schema: { summary: 'The figures of streams at this node' } }, () =>
    streamFigures(context),
  )

  server.get(
    '/v1/streams/account',
    { schema: { summary: "An account's tokens and streams", querystring: named } },
    async ({ query }, reply) => {
      const name = await nameOf(query.account)
      return answer(reply, name instanceof Refusal ? name : await detailsOf(context, name))
    },
  )

  const adjustment = named.extend({
    plan: words.toLowerCase().nullish(),
    mode: z.enum(MODES).nullish(),
    daily: term(MOST.daily),
    every: term(MOST.every),
    times: term(MOST.times),
    maxStreams: term(MOST.maxStreams),
  })
  server.post(
    '/v1/streams/account',
    { schema: { summary: "Set an account's plan, or override its terms", body: adjustment } },
    async ({ body }, reply) => {
      const { account, ...changes } = body
      const name = await nameOf(account)
      if (name instanceof Refusal) return answer(reply, name)
      const refusal = await adjust(context, name, changes)
      if (!refusal) context.log.info({ account: name, ...changes }, "an account's terms were changed")
      return answer(reply, refusal ?? (await detailsOf(context, name)))
    },
  )

  const gift = named.extend({
    tokens: z.int().min(0).max(MOST.tokens).default(0),
    streams: z.int().min(0).max(MOST.maxStreams).default(0),
    reference: words.optional(),
  })
  server.post(
    '/v1/streams/grant',
    { schema: { summary: 'Give an account tokens or free streams', body: gift } },
    async ({ body }, reply) => {
      const name = await nameOf(body.account)
      if (name instanceof Refusal) return answer(reply, name)
      const granted =
        body.tokens + body.streams > 0
          ? await grant(context, name, body)
          : new Refusal('malformed', 'a grant needs some tokens or some streams')
      if (granted instanceof Refusal) return answer(reply, granted)
      context.log.info({ account: name, ...granted, reference: body.reference }, 'a grant was made')
      return { ...(await detailsOf(context, name)), granted } satisfies StreamAnswers['grant']
    },
  )
}

export function refuseStreamRoutes(server: Server): void {
  const off = new Refusal('not-taking-part', 'streams are off at this node; set streams.mode')
  server.all('/v1/streams*', (_, reply) => answer(reply, off))
}
