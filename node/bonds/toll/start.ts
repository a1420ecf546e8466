import type { Key } from '../../../bonds/keys.ts'
import { BOND_USES, costByFormula, stampSeconds } from '../../../bonds/price.ts'
import type { ConfigOf } from '../../config/setting.ts'
import type { Runtime } from '../../runtime.ts'
import type { BondNetwork } from '../network.ts'
import { type bondSections, shareTaken } from '../settings.ts'
import {
  COUNTED_DAYS,
  recentTolls,
  shareOf,
  TOLL_OUTCOMES,
  Toll,
  type TollCounts,
  type TollOutcome,
} from './toll.ts'
import { isOvercharging, listTollTotals, TollLimit, type TollTotals } from './tolls-paid.ts'

/** How often the node looks for tolls that are due, and saves its count of pledges, in seconds. */
const INTERVAL = 5

export interface Tolls {
  readonly toll: Toll
  readonly limit: TollLimit
  readonly bondSeconds: number
  /** What a pass by a pledge of the network's own bond costs a sender whom nobody welcomes or complains of. */
  passSeconds(isNeeded: boolean): number
  report(): Promise<TollReport>
}

export interface TollReport extends TollCounts {
  readonly share: number
  readonly dryRun: boolean
  readonly passSeconds: number
  readonly days: number
  /** The receivers that have taken tolls from us, beginning with the one that took most. */
  readonly paid: readonly PaidTolls[]
}

type PaidTolls = TollTotals & { receiver: Key; domain: string | null; overcharging: boolean }

/** Starts both sides of the toll: taking it from other ISPs' mail, and watching what they take from ours. */
export function startToll(
  runtime: Runtime<ConfigOf<typeof bondSections>>,
  { ledger, contacts, tariff }: BondNetwork,
): Tolls {
  const { config, context, metrics, every, onStop } = runtime
  const { store, clock } = context
  // A reload changes these in place.
  const settings = config.toll
  const counter = metrics.counter('tolls', 'Tolls that were drawn here, by what became of them.', ['outcome'])
  for (const outcome of TOLL_OUTCOMES) counter.inc({ outcome }, 0)
  const counted = (outcome: TollOutcome): void => counter.inc({ outcome })
  const toll = new Toll(context, ledger, {
    get share() {
      return settings.share
    },
    get isDry() {
      return settings.dry_run
    },
    get onlyIfNeeded() {
      return settings.only_if_needed
    },
    counted,
  })
  every(INTERVAL, 'taking tolls', (signal) => toll.collect(signal))
  const limit = new TollLimit(context, settings.max_share)
  onStop(() => limit.save().catch(() => {}))
  every(INTERVAL, 'counting pledges', () => limit.save())

  const bondSeconds = stampSeconds(context.network.userBits, config.network.profile)
  const passSeconds = (isNeeded: boolean): number =>
    costByFormula(
      bondSeconds,
      shareOf({ share: shareTaken(settings), onlyIfNeeded: settings.only_if_needed }, isNeeded),
      BOND_USES,
    )
  async function paid(): Promise<PaidTolls[]> {
    const found: PaidTolls[] = []
    for await (const one of listTollTotals(store, clock())) {
      const domain = contacts.domainOf(one.receiver) ?? null
      if (one.tolls > 0) found.push({ ...one, domain, overcharging: isOvercharging(one) })
    }
    return found.sort((a, b) => b.tolls - a.tolls)
  }
  metrics.gauge(
    'tolls_paid',
    'Our bonds that receivers have taken as tolls, in the last 60 to 90 days.',
    async () => (await paid()).reduce((sum, { tolls }) => sum + tolls, 0),
  )
  async function report(): Promise<TollReport> {
    await limit.save()
    const counts = await recentTolls(store, clock())
    return {
      share: settings.share,
      dryRun: settings.dry_run,
      passSeconds: passSeconds(true) * tariff.scale(),
      days: COUNTED_DAYS,
      ...counts,
      paid: await paid(),
    }
  }
  return { toll, limit, bondSeconds, passSeconds, report }
}
