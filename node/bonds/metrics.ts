import type { Context } from '../context.ts'
import type { Metrics } from '../http/metrics.ts'
import { isConvicted, listConvicts } from './evidence/convictions.ts'
import type { BondNetwork } from './network.ts'
import { checkNotSuspended, hasAlarm } from './wallet/suspension.ts'

export function addBondMetrics(
  metrics: Metrics,
  { store, signer, clock }: Context,
  { ledger, gossip, onStatement }: BondNetwork,
): void {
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
  metrics.gauge('gossip_stored_bytes', "What is kept of other ISPs' statements.", () => ledger.shares.total())
  metrics.gauge('gossip_max_bytes', 'The cap on that.', async () => ledger.shares.maxBytes)

  const statements = metrics.counter('statements', 'Statements that were news here.', ['kind'])
  // A series that is born at 1 shows no increase, so its first event would raise no alert.
  for (const kind of ['sighting', 'revocation', 'conviction']) statements.inc({ kind }, 0)
  onStatement.push(({ kind }) => statements.inc({ kind }))
}
