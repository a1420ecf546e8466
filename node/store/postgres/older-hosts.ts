import { Fault } from '../../../base/fault.ts'
import { FORMAT_VERSION } from '../format.ts'
import { holdersOf, IN_USE, knowsFormat } from './advisory-locks.ts'
import type { Connection } from './database.ts'
import type { Records } from './records.ts'

// A host reads the store's format only when it starts, so the database itself must stop an older one that is running.

const TRIGGER = `needs_format_${FORMAT_VERSION}`
const REFUSAL = `the store has format ${FORMAT_VERSION}, which this host cannot write. Upgrade poebond here.`

/** It spares an administrator's session, which is no node. */
const guardOf = ({ name }: Records): string => `
  create or replace function poebond_refuse_older_host() returns trigger language plpgsql as $$ begin
    if pg_backend_pid() in (${holdersOf(IN_USE)}) then raise '${REFUSAL}'; end if;
    return null;
  end $$;
  create trigger ${TRIGGER} before insert or update or delete on ${name} for each statement
    when (coalesce(nullif(current_setting('poebond.format', true), ''), '1')::integer < ${FORMAT_VERSION})
    execute function poebond_refuse_older_host()`

/** It comes before the session takes `IN_USE`, so that it is never taken for an older host's. */
export async function declareFormat(connection: Connection): Promise<void> {
  const lock = knowsFormat(FORMAT_VERSION)
  await connection.query(`set poebond.format = ${FORMAT_VERSION}; select pg_advisory_lock_shared(${lock})`)
}

export async function isGuarded(connection: Connection, { name }: Records): Promise<boolean> {
  const sql = 'select from pg_trigger where tgrelid = to_regclass($1) and tgname = $2'
  return (await connection.query(sql, name, TRIGGER)).rowCount === 1
}

/** Makes every write by an older host fail from now on. It refuses to do that to one that is connected, and has mail in hand. */
export async function guard(connection: Connection, records: Records, database: string): Promise<void> {
  const older = await connection.query(
    `${holdersOf(IN_USE)} except ${holdersOf(knowsFormat(FORMAT_VERSION))}`,
  )
  if (older.rowCount) {
    const advice =
      'Hosts that share a database upgrade together: stop the node on every host, and upgrade each'
    throw new Fault('usage', `${database} is in use by an older version of poebond. ${advice}.`)
  }
  await connection.query(guardOf(records))
}
