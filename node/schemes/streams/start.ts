import { DAY, MINUTE } from '../../../base/time.ts'
import { serve } from '../../http/routes.ts'
import { addEarning } from '../../postage/earning/earning.ts'
import type { Runtime } from '../../runtime.ts'
import { type Contribution, refuseAll, type Shared } from '../scheme.ts'
import { addStreamMetrics } from './figures.ts'
import { streamLimit } from './limit.ts'
import { followRevocations } from './penalties.ts'
import { streamRoutes } from './routes.ts'
import type { Rules, StreamPlan } from './rules.ts'
import type { StreamConfig } from './settings.ts'
import { tokenEarning } from './tokens.tsx'

/** Long enough for a copy to wait in the spool, and for its revocation to come late. */
const MIN_COMPLAINT_DAYS = 30

export function startStreams(runtime: Runtime<StreamConfig>, shared: Shared): Contribution {
  const { config, senders, http, every } = runtime
  const { streams } = config
  if (streams.mode === 'off') {
    refuseAll(http.admin, '/v1/streams*', 'streams are off at this node; set streams.mode')
    return {}
  }

  const context = { ...runtime.context, rules: rulesOf(config) }
  const following = every(MINUTE, 'ending streams', (signal) => followRevocations(context, shared, signal))
  shared.onStatement.push(({ kind, pledge }) => {
    if (kind === 'revocation' && shared.isOurs(pledge.origin)) following.soon()
  })

  const price = { work: context.network.work, bits: streams.token_bits ?? context.network.userBits }
  const stock = streams.captchas ? shared.captchas : undefined
  serve(http.admin, streamRoutes(context, senders))
  addStreamMetrics(runtime.metrics, context)
  addEarning(runtime, tokenEarning(context, { price, senders, stock }))
  return { limit: streamLimit(context, runtime) }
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
    complaintWindow: Math.max(MIN_COMPLAINT_DAYS, log.history_days) * DAY,
  }
}
