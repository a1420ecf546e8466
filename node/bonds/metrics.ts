import { HOUR } from '../../base/time.ts'
import type { Runtime } from '../runtime.ts'
import { isConvicted, listConvicts } from './evidence/convictions.ts'
import type { BondNetwork } from './network.ts'
import type { BondSupply, PoolReport } from './supply/supply.ts'
import { checkNotSuspended, hasAlarm } from './wallet/suspension.ts'

export function addBondMetrics(
  { metrics, context }: Runtime,
  network: BondNetwork,
  supply: BondSupply,
): void {
  const { store, signer, clock } = context
  const { ledger, gossip, isps } = network
  metrics.gauge(
    'peers',
    'Connected hosts, apart from those of convicted and blocked keys.',
    async () => gossip.peers().length,
  )
  metrics.gauge(
    'convicted_keys',
    'Keys that stand convicted here.',
    async () => (await listConvicts(store)).length,
  )
  metrics.gauge('own_key_convicted', "1 if this node's current key is convicted.", () =>
    isConvicted(store, signer.key),
  )
  metrics.gauge(
    'pledging_suspended',
    '1 after a restore or an alarm, while no bond is pledged.',
    async () => (await checkNotSuspended(store, clock())) !== undefined,
  )
  metrics.gauge(
    'pledging_alarm',
    '1 from when a pledge that this node did not make is heard of, until "wallet resume".',
    () => hasAlarm(store),
  )
  metrics.gauge(
    'domain_stamp_expiry_timestamp_seconds',
    "When the current key's domain stamp expires, or 0 without one.",
    async () => (await ledger.domainStamps.current())?.expires ?? 0,
  )
  metrics.gauge('gossip_stored_bytes', "What is kept of other ISPs' statements.", () =>
    ledger.hearsay.total(),
  )
  metrics.gauge('gossip_max_bytes', 'The cap on that.', async () => ledger.hearsay.maxBytes)

  const statements = metrics.counter('statements', 'Statements that were news here.', ['kind'])
  // A series that starts at 1 shows no increase, so its first event would raise no alert.
  for (const kind of ['sighting', 'revocation', 'conviction']) statements.inc({ kind }, 0)
  isps.onStatement.push(({ kind }) => statements.inc({ kind }))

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
