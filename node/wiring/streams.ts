import { DAY, MINUTE } from '../../bonds/time.ts'
import type { Captchas } from '../captchas/captchas.ts'
import type { Config } from '../config/schema.ts'
import { addStreamRoutes, refuseStreamRoutes } from '../http/stream-routes.ts'
import { addTokenPages } from '../http/token-pages.tsx'
import { addTokenRoutes } from '../http/token-routes.ts'
import type { Gate } from '../mailroom/parts.ts'
import { followRevocations } from '../metering/revocations.ts'
import { StreamGate } from '../metering/stream-gate.ts'
import { TokenBooth } from '../metering/token-booth.ts'
import type { Meter, Plan, Rules } from '../streams/rules.ts'
import { openLinks } from './mailroom.ts'
import type { Joined } from './network.ts'
import type { Site } from './site.ts'

/** Long enough for a copy to wait in the spool, and for its revocation to come late. */
const LEAST_DAYS_ANSWERABLE = 30

/** Streams as the mailroom's gate, if the config switches them on. */
export async function startStreams(
  site: Site,
  joined: Joined,
  captchas: Captchas,
): Promise<Gate | undefined> {
  const { config, context, senders, http, every } = site
  const { streams } = config
  if (streams.mode === 'off') {
    refuseStreamRoutes(http.admin)
    return undefined
  }

  const meter: Meter = { ...context, rules: rulesOf(config) }
  const { ledger, onStatement } = joined
  const following = every(MINUTE, 'ending streams', (signal) =>
    followRevocations(meter, ledger.journal, signal),
  )
  onStatement.push(({ kind, pledge }) => {
    if (kind === 'revocation' && ledger.keyring.find(pledge.origin)) following.soon()
  })

  const links = await openLinks(site)
  const price = { work: context.network.work, bits: streams.token_bits ?? context.network.userBits }
  addStreamRoutes(http.admin, meter, senders)
  const booth = new TokenBooth(meter, price, senders, streams.captchas ? captchas.stock : undefined)
  addTokenRoutes(http.public, links, booth)
  addTokenPages(site.pages, links, booth)
  return new StreamGate(meter, config, senders, links)
}

function rulesOf({ streams, log }: Config): Rules {
  const { mode, daily, every, times, max_streams: maxStreams } = streams
  const plans = [...(streams.plans ?? [])].map(([name, plan]): [string, Plan] => [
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
