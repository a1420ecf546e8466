import { DAY, MINUTE } from '../../../base/time.ts'
import type { Captchas } from '../../captchas/captchas.ts'
import type { Config } from '../../config/schema.ts'
import { addTokenPages } from '../../http/token-pages.tsx'
import { addTokenRoutes } from '../../http/token-routes.ts'
import type { OutboundLimit } from '../../mail/outbound-limit.ts'
import { openLinks } from '../../mail/start.ts'
import type { Runtime } from '../../runtime.ts'
import type { BondNetwork } from '../bonds/network.ts'
import { StreamLimit } from './limit.ts'
import { followRevocations } from './revocations.ts'
import { addStreamRoutes, refuseStreamRoutes } from './routes.ts'
import type { Rules, StreamContext, StreamPlan } from './rules.ts'
import { TokenIssuer } from './token-issuer.ts'

/** Long enough for a copy to wait in the spool, and for its revocation to come late. */
const LEAST_DAYS_ANSWERABLE = 30

/** Streams as the mailroom's gate, if the config switches them on. */
export async function startStreams(
  runtime: Runtime,
  joined: BondNetwork,
  captchas: Captchas,
): Promise<OutboundLimit | undefined> {
  const { config, context, senders, http, every } = runtime
  const { streams } = config
  if (streams.mode === 'off') {
    refuseStreamRoutes(http.admin)
    return undefined
  }

  const meter: StreamContext = { ...context, rules: rulesOf(config) }
  const { ledger, onStatement } = joined
  const following = every(MINUTE, 'ending streams', (signal) =>
    followRevocations(meter, ledger.journal, signal),
  )
  onStatement.push(({ kind, pledge }) => {
    if (kind === 'revocation' && ledger.keyring.find(pledge.origin)) following.soon()
  })

  const links = await openLinks(runtime)
  const price = { work: context.network.work, bits: streams.token_bits ?? context.network.userBits }
  addStreamRoutes(http.admin, meter, senders)
  const booth = new TokenIssuer(meter, price, senders, streams.captchas ? captchas.stock : undefined)
  addTokenRoutes(http.public, links, booth)
  addTokenPages(runtime.pages, links, booth)
  return new StreamLimit(meter, config, senders, links)
}

function rulesOf({ streams, log }: Config): Rules {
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
