import { Fault } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Connection, DatabaseSettings } from './database.ts'
import { nameOfDatabase } from './url.ts'

// Every query here is a walk along one index, so one plan serves it however small the table was at first.
const PLANNING = `set plan_cache_mode = force_generic_plan; set enable_seqscan = off;
  set enable_bitmapscan = off; set jit = off`

/** The session keeps the server's setting if that is strong enough, and no reload can then weaken it. */
const DURABILITY = `select current_setting('fsync')::boolean as syncs, pg_is_in_recovery() as "isStandby",
  set_config('synchronous_commit', case when setting = any($1) then 'on' else setting end, false)
  from current_setting('synchronous_commit') as setting`

/** A setting that this version of PostgreSQL lacks is passed over. */
const LIMITS = `select set_config(name, value, false)
  from unnest($1::text[], $2::text[]) as wanted (name, value) join pg_settings using (name)`

function limitsFor(timeout: Seconds): Record<string, number> {
  return {
    idle_in_transaction_session_timeout: timeout * 1000,
    // Longer than a stalled host can keep a lock, and shorter than the silence after which we give the database up.
    statement_timeout: timeout * 1500,
    // The server would take over two hours to notice a host that has lost its power or its cable.
    tcp_keepalives_idle: timeout,
    tcp_keepalives_interval: timeout / 3,
    tcp_keepalives_count: 3,
    tcp_user_timeout: timeout * 2000,
    // A role's own values for these would end a backup, or the session that keeps nodes out during a restore.
    lock_timeout: 0,
    transaction_timeout: 0,
    idle_session_timeout: 0,
  }
}

/** Makes a new connection keep the store's promises, whatever the server's defaults, or refuses the server. */
export async function setUpSession(
  connection: Connection,
  { url, timeout, isLossless }: DatabaseSettings,
): Promise<void> {
  const limits = limitsFor(timeout)
  const tooWeak = isLossless ? ['off', 'local', 'remote_write'] : ['off']
  const [, , { rows }] = await Promise.all([
    connection.query(LIMITS, Object.keys(limits), Object.values(limits).map(Math.ceil)),
    connection.query(`set client_min_messages = warning; ${PLANNING}`),
    connection.query<{ syncs: boolean; isStandby: boolean }>(DURABILITY, tooWeak),
  ])
  const name = nameOfDatabase(url)
  if (rows[0]?.isStandby) throw new Fault('storage', `${name} is a standby. Name the primary in store.url.`)
  if (!rows[0]?.syncs) {
    const danger = 'so a power cut could lose pledges and get the key convicted'
    throw new Fault('storage', `${name} has fsync off, ${danger}. Turn it on.`)
  }
  if (isLossless) await requireStandby(connection, name)
}

const STANDBYS = { name: 'standbys', text: "select where current_setting('synchronous_standby_names') <> ''" }
/** The server waits for a standby only if the transaction wrote to the log. */
const LOG_SOMETHING = { name: 'log-something', text: "select pg_logical_emit_message(true, 'poebond', '')" }

/** With none named, the server waits for no standby. A reload can change that at any time, and ends the waits under way. */
async function requireStandby(connection: Connection, database: string): Promise<void> {
  if ((await connection.query(STANDBYS)).rowCount === 1) return
  const problem = `${database} has no synchronous_standby_names, so a failover could lose pledges`
  throw new Fault('storage', `${problem}. Name a standby there, or turn store.lossless_failover off.`)
}

/**
 * Resolves once a synchronous standby has the transaction, and all that it read. Even one that changes nothing must wait,
 * for it may have read what an earlier one left on the primary alone, and be about to answer with that.
 */
export async function commitToStandby<T>(
  connection: Connection,
  database: string,
  commit: () => Promise<T>,
): Promise<T> {
  await Promise.all([requireStandby(connection, database), connection.query(LOG_SOMETHING)])
  const [result] = await Promise.all([commit(), requireStandby(connection, database)])
  return result
}
