import { DAY, MINUTE } from '../../../base/time.ts'
import { addEarning } from '../../postage/earning/routes.ts'
import type { Runtime } from '../../runtime.ts'
import type { Contribution, Shared } from '../scheme.ts'
import { StreamLimit } from './limit.ts'
import { followRevocations } from './revocations.ts'
import { addStreamRoutes, refuseStreamRoutes } from './routes.ts'
import type { Rules, StreamPlan } from './rules.ts'
import type { StreamConfig } from './settings.ts'
import { TokenIssuer } from './token-issuer.ts'

/** Long enough for a copy to wait in the spool, and for its revocation to come late. */
const LEAST_DAYS_ANSWERABLE = 30

export function startStreams(runtime: Runtime<StreamConfig>, shared: Shared): Contribution {
  const { config, senders, http, links, every } = runtime
  const { streams } = config
  if (streams.mode === 'off') {
    refuseStreamRoutes(http.admin)
    return {}
  }

  const context = { ...runtime.context, rules: rulesOf(config) }
  const following = every(MINUTE, 'ending streams', (signal) => followRevocations(context, shared, signal))
  shared.onStatement.push(({ kind, pledge }) => {
    if (kind === 'revocation' && shared.isOurs(pledge.origin)) following.soon()
  })

  const price = { work: context.network.work, bits: streams.token_bits ?? context.network.userBits }
  addStreamRoutes(http.admin, context, senders)
  addEarning(
    runtime,
    new TokenIssuer(context, price, senders, streams.captchas ? shared.captchas : undefined),
  )
  return { limit: new StreamLimit(context, config, senders, links) }
}

function rulesOf({ streams, log }: StreamConfig): Rules {
  const { mode, daily, every, times, max_streams: maxStreams } = streams
  const plans = [...(streams.plans ?? [])].map(([name, plan]): [string, StreamPlan] => [
    name,
    { ...plan, terms: { daily: plan.daily ?? daily, maxStreams: plan.max_streams ?? maxStreams } },
  ])
  return {
    terms: { mode, daily, every, times, maxStreams },
    plans: new Map(plans),
    startingTokens: streams.starting_tokens,
    honeypotWeight: streams.honeypot_weight,
    answerable: Math.max(LEAST_DAYS_ANSWERABLE, log.history_days) * DAY,
  }
}
