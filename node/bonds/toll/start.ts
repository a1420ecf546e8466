import type { Key } from '../../../bonds/keys.ts'
import { BOND_USES, costByFormula, stampSeconds } from '../../../bonds/price.ts'
import type { NodeConfig } from '../../config/node.ts'
import type { ConfigOf } from '../../config/setting.ts'
import type { Runtime } from '../../runtime.ts'
import type { BondNetwork } from '../network.ts'
import { COUNTED_DAYS, recentTolls, TOLL_OUTCOMES, type TollCounts } from './counts.ts'
import { isOvercharging, TollLimit } from './limit.ts'
import { shareTaken, type toll as tollSection } from './settings.ts'
import { Toll } from './toll.ts'
import { allDealings, type Dealings } from './tolls-paid.ts'

/** How often the node looks for tolls that are due, and saves its count of pledges, in seconds. */
const INTERVAL = 5

export interface Tolls {
  readonly toll: Toll
  readonly limit: TollLimit
  /** The share that is really taken here. */
  readonly share: number
  readonly bondSeconds: number
  /** What a pass by a pledge costs a sender whom nobody welcomes or complains of. */
  readonly passSeconds: number
}

export interface TollReport extends TollCounts {
  readonly share: number
  readonly dryRun: boolean
  readonly passSeconds: number
  readonly days: number
  /** The receivers that have taken tolls from us, the dearest first. */
  readonly paid: readonly (Dealings & { receiver: Key; domain: string | null; overcharging: boolean })[]
}

export async function startToll(
  {
    config,
    context,
    metrics,
    http,
    every,
    onStop,
  }: Runtime<NodeConfig & ConfigOf<{ toll: typeof tollSection }>>,
  { ledger, contacts }: BondNetwork,
): Promise<Tolls> {
  const { store, clock } = context
  const { share: wanted, dry_run: isDry, max_share: maxShare } = config.toll
  const counter = metrics.counter('tolls', 'Tolls that were drawn here, by what became of them.', ['outcome'])
  for (const outcome of TOLL_OUTCOMES) counter.inc({ outcome }, 0)
  const toll = new Toll(context, ledger, {
    share: wanted,
    isDry,
    counted: (outcome) => counter.inc({ outcome }),
  })
  every(INTERVAL, 'taking tolls', (signal) => toll.collect(signal))
  const limit = new TollLimit(context, maxShare)
  onStop(() => limit.save().catch(() => {}))
  every(INTERVAL, 'counting pledges', () => limit.save())

  const share = shareTaken(config.toll)
  const bondSeconds = stampSeconds(context.network.userBits, config.network.profile)
  const passSeconds = costByFormula(bondSeconds, share, BOND_USES)
  async function paid(): Promise<TollReport['paid']> {
    const found: TollReport['paid'][number][] = []
    for await (const one of allDealings(store, clock())) {
      if (one.tolls > 0)
        found.push({
          ...one,
          domain: contacts.domainOf(one.receiver) ?? null,
          overcharging: isOvercharging(one),
        })
    }
    return found.sort((a, b) => b.tolls - a.tolls)
  }
  metrics.gauge(
    'tolls_paid',
    'Our bonds that receivers have taken as tolls, in the last 60 to 90 days.',
    async () => (await paid()).reduce((sum, { tolls }) => sum + tolls, 0),
  )
  http.admin.get(
    '/v1/toll',
    { schema: { summary: 'The tolls taken here, and those paid to others' } },
    async (): Promise<TollReport> => {
      await limit.save()
      const counts = await recentTolls(store, clock())
      return { share: wanted, dryRun: isDry, passSeconds, days: COUNTED_DAYS, ...counts, paid: await paid() }
    },
  )
  return { toll, limit, share, bondSeconds, passSeconds }
}
