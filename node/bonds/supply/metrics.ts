import { HOUR } from '../../../base/time.ts'
import type { Metrics } from '../../http/metrics.ts'
import type { BondSupply, PoolReport } from './supply.ts'

export function addSupplyMetrics(metrics: Metrics, supply: BondSupply): void {
  const ofPool = (name: string, field: keyof PoolReport, help: string): void =>
    metrics.gauge(`pool_${name}`, help, async () => (await supply.poolReport())?.[field] ?? 0)
  ofPool('free_bonds', 'free', 'Pool bonds that are ready for a message.')
  ofPool('in_use_bonds', 'inUse', 'Pool bonds that are pledged.')
  ofPool('revoked_bonds', 'revoked', 'Pool bonds that were revoked, until a month after they expire.')
  ofPool('target_bonds', 'target', 'How many bonds the pool should have, or 0 if none is kept.')
  ofPool('wanted_bonds', 'wanted', 'How many more must be minted for that.')
  ofPool('trend_bonds', 'trend', 'The change in free pool bonds over the last day.')
  metrics.gauge(
    'minting_backlog_seconds',
    'How long this host would take to mint all that is wanted. NaN if that is not known.',
    async () => ((await supply.backlogHours()) ?? Number.NaN) * HOUR,
  )
  metrics.gauge(
    'senders_ran_out',
    'Senders who went without a bond in the last day, up to 1,000.',
    async () => (await supply.shortages.list()).length,
  )
}
