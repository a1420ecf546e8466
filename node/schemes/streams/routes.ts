import { z } from 'zod'
import { Refusal } from '../../../base/refusal.ts'
import { asSeen } from '../../../base/typed-text.ts'
import type { Senders } from '../../config/senders.ts'
import { readAddress } from '../../config/typed-address.ts'
import { route } from '../../http/routes.ts'
import { adjust, grant, hasAccount } from './account.ts'
import { detailsOf, streamFigures } from './figures.ts'
import { MODES, MOST, type StreamContext } from './rules.ts'

const words = z.string().trim().min(1).max(500)
const term = (most: number) => z.int().min(1).max(most).nullish()

/** An account is named by its login, with or without the domain. */
const named = z.strictObject({ account: words })
const adjustment = named.extend({
  plan: words.toLowerCase().nullish(),
  mode: z.enum(MODES).nullish(),
  daily: term(MOST.daily),
  every: term(MOST.every),
  times: term(MOST.times),
  maxStreams: term(MOST.maxStreams),
})
const gift = named.extend({
  tokens: z.int().min(0).max(MOST.tokens).default(0),
  streams: z.int().min(0).max(MOST.maxStreams).default(0),
  reference: words.optional(),
})

export type StreamRoutes = ReturnType<typeof streamRoutes>

export function streamRoutes(context: StreamContext, senders: Senders) {
  /** A login at a domain that is not ours is a mistake, unless it has sent mail here or the operator has listed it. */
  async function forAccount<T>(typed: string, act: (name: string) => Promise<T>): Promise<T | Refusal> {
    const login = typed.includes('@') ? readAddress(typed) : asSeen(typed)
    if (login instanceof Refusal) return login
    const name = senders.userOf(login)
    if (senders.isListed(name) || (await hasAccount(context, name))) return act(name)
    return senders.checkServed(name) ?? act(name)
  }

  return {
    'GET /v1/streams': route({ summary: 'The figures of streams at this node' }, () =>
      streamFigures(context),
    ),
    'GET /v1/streams/account': route(
      { summary: "An account's tokens and streams", query: named },
      ({ query }) => forAccount(query.account, (name) => detailsOf(context, name)),
    ),
    'POST /v1/streams/account': route(
      { summary: "Set an account's plan, or override its terms", body: adjustment },
      ({ body: { account, ...changes } }) =>
        forAccount(account, async (name) => {
          const refusal = await adjust(context, name, changes)
          if (refusal) return refusal
          context.log.info({ account: name, ...changes }, "an account's terms were changed")
          return detailsOf(context, name)
        }),
    ),
    'POST /v1/streams/grant': route(
      { summary: 'Give an account tokens or free streams', body: gift },
      ({ body }) =>
        forAccount(body.account, async (name) => {
          if (body.tokens + body.streams === 0)
            return new Refusal('malformed', 'a grant needs some tokens or some streams')
          const granted = await grant(context, name, body)
          if (granted instanceof Refusal) return granted
          context.log.info({ account: name, ...granted, reference: body.reference }, 'a grant was made')
          return { ...(await detailsOf(context, name)), granted }
        }),
    ),
  }
}
