import { Fault } from '../../../base/fault.ts'
import type { Connection, DatabaseSettings } from './database.ts'
import { demandStandby } from './standby.ts'
import { nameOfDatabase } from './url.ts'

// Every query here is a walk along one index, so one plan serves it however small the table was at first.
const PLANNING = `set plan_cache_mode = force_generic_plan; set enable_seqscan = off;
  set enable_bitmapscan = off; set jit = off`

/** The session keeps the server's setting if that is strong enough, and no reload can then weaken it. */
const DURABILITY = `select current_setting('fsync')::boolean as syncs, pg_is_in_recovery() as "isStandby",
  set_config('synchronous_commit', case when setting = any($1) then 'on' else setting end, false)
  from current_setting('synchronous_commit') as setting`

/** Makes a new connection keep the store's promises, whatever the server's defaults, or refuses the server. */
export async function setUpSession(
  connection: Connection,
  { url, timeout, isLossless }: DatabaseSettings,
): Promise<void> {
  // A host that waits for a stalled one's lock outlasts it, and hears of failure before it takes us for silent.
  const limits = `set idle_in_transaction_session_timeout = ${Math.round(timeout * 1000)};
    set statement_timeout = ${Math.round(timeout * 1500)}; set lock_timeout = 0; set client_min_messages = warning`
  const tooWeak = isLossless ? ['off', 'local', 'remote_write'] : ['off']
  const [, { rows }] = await Promise.all([
    connection.query(`${limits}; ${PLANNING}`),
    connection.query<{ syncs: boolean; isStandby: boolean }>(DURABILITY, tooWeak),
  ])
  const name = nameOfDatabase(url)
  if (rows[0]?.isStandby) throw new Fault('storage', `${name} is a standby. Name the primary in store.url.`)
  if (!rows[0]?.syncs) {
    const danger = 'so a power cut could lose pledges and get the key convicted'
    throw new Fault('storage', `${name} has fsync off, ${danger}. Turn it on.`)
  }
  if (isLossless) await demandStandby(connection, name)
}
