import { z } from 'zod'
import { Fault } from '../../base/fault.ts'
import { dollarsFor, hardwareOf } from '../../bonds/hardware.ts'
import { BOUND_LIFE } from '../../bonds/stamp.ts'
import { DEFAULT_POOL_LIMITS } from '../../node/bonds/wallet/pool-shares.ts'
import { DEFENCE_MEANINGS } from '../model/environment.ts'
import { Random } from '../model/random.ts'
import { NO_ATTACK, type Scenario } from '../scenario.ts'
import { choice, count, fraction, hardwareSettings, levelChecks, worldSettings } from '../settings.ts'
import { judgeSendersCost, senderThreshold } from '../thresholds.ts'
import { replayByCounting } from '../trace/by-counting.ts'
import { readTrace } from '../trace/read.ts'
import { replayOnLedgers, routeTrace } from '../trace/replay.ts'
import { number, percent, sum } from '../units.ts'

/** Past either of these, `auto` counts. A message takes about a millisecond on ledgers. */
const MOST_ON_LEDGERS = { messages: 20_000, isps: 100 }

const { level, falseAlarmRate, toll, userBits, isps } = worldSettings.shape

export const traceSettings = z.object({
  trace: z
    .string({ error: 'takes the name of a file' })
    .optional()
    .describe('A file with lines of "sender recipient seconds", or a Postfix log'),
  isps: isps
    .unwrap()
    .optional()
    .describe(
      'The ISPs that its people are dealt out to. By default each domain is one, or else there are 7',
    ),
  level,
  falseAlarmRate,
  toll,
  mistakeRate: fraction(0, 'The share of bonded mail that is called spam all the same'),
  poolAtRisk: count(1, 1_000_000, DEFAULT_POOL_LIMITS.atRisk, 'As minting.pool_at_risk'),
  poolLost: count(1, 1_000_000, DEFAULT_POOL_LIMITS.lost, 'As minting.pool_lost'),
  poolTolled: count(1, 1_000_000, DEFAULT_POOL_LIMITS.tolled, 'As toll.pool_tolled'),
  replay: choice(
    ['auto', 'ledgers', 'counters'],
    'ledgers: on the code that ships. counters: much faster. auto: by the size of the trace',
  ),
  userBits,
  ...hardwareSettings,
})

export const trace: Scenario<z.infer<typeof traceSettings>> = {
  name: 'trace',
  summary: 'What honest senders pay, and the pool that they need, in a record of who wrote to whom.',
  settings: traceSettings.check(...levelChecks),
  defences: { full: DEFENCE_MEANINGS.full },
  figures: {
    messages: { label: 'messages between ISPs', unit: 'count' },
    trustedShare: { label: '  trusted', unit: 'share' },
    bondedShare: { label: '  bonded or trusted', unit: 'share' },
    outsideInboxShare: { label: '  that end outside the inbox', unit: 'share', needsLevel: true },
    tolls: { label: 'bonds lost to the toll', unit: 'count' },
    tollsSpared: { label: '  spared, for tolls earned back', unit: 'count' },
    complaints: { label: 'bonds lost to complaints', unit: 'count' },
    secondsPerMessage: { label: 'work per message to replace them', unit: 'seconds' },
    largestPool: { label: 'the largest pool that an ISP needs', unit: 'count' },
    poolBonds: { label: '  all pools together', unit: 'count' },
    secondsPerMessageWithStock: { label: 'work per message, with new pools each year', unit: 'seconds' },
    dollarsPerMessageWithStock: { label: '  in money', unit: 'dollars' },
  },
  threshold: senderThreshold('secondsPerMessage'),
  messages: () => MOST_ON_LEDGERS.messages,
  conclude: ({ secondsPerMessage, bondedShare, largestPool, largestPoolAt, outsideInboxShare }) =>
    `lost bonds cost ${judgeSendersCost(Number(secondsPerMessage))}, and ${percent(Number(bondedShare))} of the mail is bonded or trusted. ` +
    (outsideInboxShare === undefined
      ? ''
      : `${percent(Number(outsideInboxShare))} ends outside the inbox. `) +
    `${largestPoolAt ?? 'The busiest ISP'} needs a pool of ${number(Number(largestPool))} bonds.`,
  async run({ settings, seed }, progress) {
    if (!settings.trace) throw new Fault('usage', 'Name the trace to replay, with --trace FILE.')
    const random = new Random(`seed/${seed}/homes`)
    const routed = routeTrace(await readTrace(settings.trace), settings.isps, random)
    const { domains } = routed
    const messages = routed.messages.length
    if (messages === 0) throw new Fault('usage', `${settings.trace} has no mail from one ISP to another.`)
    const poolLimits = { atRisk: settings.poolAtRisk, lost: settings.poolLost, tolled: settings.poolTolled }
    const isSmall = messages <= MOST_ON_LEDGERS.messages && domains.length <= MOST_ON_LEDGERS.isps
    const replay = settings.replay === 'auto' ? (isSmall ? 'ledgers' : 'counters') : settings.replay
    const play = replay === 'ledgers' ? replayOnLedgers : replayByCounting
    const replayed = await play(routed, { ...settings, poolLimits }, seed, progress)
    const { trusted, bonded, tolls, spared, complaints, outsideInbox, pools } = replayed

    const machine = hardwareOf(settings)
    const perMessage = (bonds: number): number =>
      (bonds * 2 ** settings.userBits) / machine.hashRate / messages
    const years = Math.max(1, (routed.messages.at(-1)?.at ?? 0) / BOUND_LIFE)
    const withStock = perMessage(tolls + complaints + sum(pools) * years)
    const largestPool = pools.reduce((most, pool) => Math.max(most, pool))
    return {
      secondsPerMessage: perMessage(tolls + complaints),
      bondedShare: (trusted + bonded) / messages,
      trustedShare: trusted / messages,
      ...(settings.level && { outsideInboxShare: outsideInbox / messages }),
      ...{ messages, tolls, tollsSpared: spared, complaints, largestPool, replay },
      largestPoolAt: domains[pools.indexOf(largestPool)] ?? null,
      poolBonds: sum(pools),
      secondsPerMessageWithStock: withStock,
      dollarsPerMessageWithStock: dollarsFor(withStock, machine),
      ...NO_ATTACK,
    }
  },
}
