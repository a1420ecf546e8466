import { Fault } from '../../../base/fault.ts'
import type { Connection } from './database.ts'

const STANDBYS = { name: 'standbys', text: "select where current_setting('synchronous_standby_names') <> ''" }
/** The server waits for a standby only if the transaction wrote to the log. */
const LOG_SOMETHING = { name: 'log-something', text: "select pg_logical_emit_message(true, 'poebond', '')" }

/** With none named, the server waits for no standby. A reload can change that at any time, and ends the waits under way. */
export async function demandStandby(connection: Connection, database: string): Promise<void> {
  if ((await connection.query(STANDBYS)).rowCount === 1) return
  const advice = 'Name a standby there, or turn store.lossless_failover off'
  throw new Fault(
    'storage',
    `${database} has no synchronous_standby_names, so a failover could lose pledges. ${advice}.`,
  )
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
  await Promise.all([demandStandby(connection, database), connection.query(LOG_SOMETHING)])
  const [result] = await Promise.all([commit(), demandStandby(connection, database)])
  return result
}
