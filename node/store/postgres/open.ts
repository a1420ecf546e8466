import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '../../../base/fault.ts'
import { checkFormat, FORMAT_VERSION } from '../format.ts'
import type { Store } from '../store.ts'
import { type Connection, Database, type DatabaseSettings } from './database.ts'
import { adoptLineage, type Lineage, newLineage } from './lineage.ts'
import { PostgresStore } from './postgres-store.ts'
import { Records } from './records.ts'
import { setUpSession } from './session.ts'
import { nameOfDatabase } from './url.ts'

// Advisory locks with two numbers, which never meet the one-number locks of transactions. 7368549 is "poe".

/** Every connection of a running node shares this, and whoever replaces the store takes it exclusively. */
const IN_USE = '7368549, 1'
/** For making the table, and its trigger. */
const CREATING = '7368549, 2'
/** Shared by every connection of a version that writes this format. */
const KNOWS_FORMAT = `7368549, ${100 + FORMAT_VERSION}`

/** A query for the sessions in this database that have the lock. */
const holdersOf = (lock: string): string => `select pid from pg_locks
  where locktype = 'advisory' and (classid, objid, objsubid) = (${lock}, 2)
    and database = (select oid from pg_database where datname = current_database())`

const LIVE = new Records('poebond')
const DRAFT = new Records('poebond_draft')

/**
 * No time-out of the server's ends a session that is in the middle of a statement and waits for its client. Nor does TCP
 * keepalive, if the host is only frozen or is behind a proxy. So the hosts that wait for it end it.
 */
const END_STALLED = `select pg_terminate_backend(pid) from pg_stat_activity
  where datname = current_database() and usename = current_user and state = 'active'
    and wait_event in ('ClientRead', 'ClientWrite') and state_change < now() - make_interval(secs => $1)
    and pid in (${holdersOf(IN_USE)})`

/** A node that has just stopped takes a moment to leave the server. */
const LEAVING = { tries: 20, ms: 100 }

interface Opening {
  /** Whether a database with no store may be given an empty one. */
  readonly mayCreate: boolean
  /** Is called for a store that may have lost its latest writes, to make it safe. No host uses it until this has resolved. */
  rewound(store: Store, what: keyof Lineage): Promise<void>
}

/** Opens the store in this database, which other hosts may have open too. */
export async function openPostgresStore(settings: DatabaseSettings, opening: Opening): Promise<Store> {
  const name = nameOfDatabase(settings.url)
  let { mayCreate } = opening
  async function admit(connection: Connection): Promise<void> {
    await setUpSession(connection, settings)
    // This comes before the session takes `IN_USE`, so that it is never mistaken for an older host's.
    await connection.query(
      `set poebond.format = ${FORMAT_VERSION}; select pg_advisory_lock_shared(${KNOWS_FORMAT})`,
    )
    if (!(await tryLock(connection, 'shared')))
      throw new Fault('storage', `the store in ${name} is being moved in or restored. Wait for that to end.`)
    if (!(await isGuarded(connection))) await prepareLive(connection, name, mayCreate)
    await keepLineage(connection, settings, LIVE, opening.rewound)
  }
  const database = new Database(settings, {
    admit,
    // Every reader and writer needs at least this lock. Two statements in one query are one transaction.
    probe: (connection) => connection.query(`select; lock table ${LIVE.name} in row exclusive mode`),
    unblock: (connection) => connection.query(END_STALLED, settings.timeout),
  })
  const store = new PostgresStore(database, LIVE, settings.connections)
  try {
    await checkFormat(store, name)
    mayCreate = false
    return store
  } catch (error) {
    await store.close()
    throw error
  }
}

/**
 * Puts a new store in this database, once `fill` has finished with it. No node may be using the old one,
 * which `fill` is shown. If there is one the answer is true, and its table is renamed `aside` or else dropped.
 */
export function replacePostgresStore(
  settings: DatabaseSettings,
  aside: string | undefined,
  fill: (store: Store, old: Store | undefined) => Promise<void>,
): Promise<boolean> {
  return withDatabase(settings, (database) =>
    database.lend(async (connection) => {
      await keepNodesOut(connection, database.name)
      const existed = await LIVE.exists(connection)
      const dropDraft = (): Promise<unknown> => connection.query(`drop table if exists ${DRAFT.name}`)
      await dropDraft()
      await DRAFT.create(connection)
      try {
        const draft = new PostgresStore(database, DRAFT, settings.connections)
        await checkFormat(draft, database.name)
        await fill(draft, existed ? new PostgresStore(database, LIVE, settings.connections) : undefined)
        await keepLineage(connection, settings, DRAFT, async () => {})
        const makeWay = aside
          ? `alter table if exists ${LIVE.name} rename to ${aside}`
          : `drop table if exists ${LIVE.name}`
        // One query is one transaction.
        await connection.query(`${makeWay}; alter table ${DRAFT.name} rename to ${LIVE.name}`)
        return existed
      } catch (error) {
        await dropDraft().catch(() => {})
        throw error
      } finally {
        await connection.query(`select pg_advisory_unlock(${IN_USE})`).catch(() => {})
      }
    }),
  )
}

async function withDatabase<T>(
  settings: DatabaseSettings,
  work: (database: Database) => Promise<T>,
): Promise<T> {
  const database = new Database(settings, { admit: (connection) => setUpSession(connection, settings) })
  return work(database).finally(() => database.close())
}

async function keepLineage(
  connection: Connection,
  settings: DatabaseSettings,
  records: Records,
  rewound: Opening['rewound'],
): Promise<void> {
  const lineage = await newLineage(connection, records)
  if (!lineage) return
  // The node's own connections are all waiting for this, so it needs others.
  await withDatabase(settings, (database) => {
    const store = new PostgresStore(database, records, settings.connections)
    return adoptLineage(store, lineage, (what) => rewound(store, what))
  })
}

/** Hosts that start together take turns. A failure ends the connection, and its lock with it. */
async function prepareLive(connection: Connection, name: string, mayCreate: boolean): Promise<void> {
  await connection.query(`select pg_advisory_lock(${CREATING})`)
  if (!(await LIVE.exists(connection))) {
    if (mayCreate) await LIVE.create(connection)
    else throw new Fault('storage', `${name} has no poebond store. Check store.url, or restore a backup.`)
  }
  if (!(await isGuarded(connection))) await guard(connection, name)
  await connection.query(`select pg_advisory_unlock(${CREATING})`)
}

/** It does not queue for the lock, since that would keep running nodes from making connections. */
async function keepNodesOut(connection: Connection, name: string): Promise<void> {
  for (let tries = 0; tries < LEAVING.tries; tries++) {
    if (await tryLock(connection, 'exclusive')) return
    await sleep(LEAVING.ms)
  }
  throw new Fault('usage', `${name} is in use. Stop the node on every host first.`)
}

async function tryLock(connection: Connection, mode: 'shared' | 'exclusive'): Promise<boolean> {
  const take = mode === 'shared' ? 'pg_try_advisory_lock_shared' : 'pg_try_advisory_lock'
  return (await connection.query(`select where ${take}(${IN_USE})`)).rowCount === 1
}

// A host reads the store's format only when it starts, so the database itself must stop an older one that is running.

const TRIGGER = `needs_format_${FORMAT_VERSION}`
const REFUSAL = `the store has format ${FORMAT_VERSION}, which this host cannot write. Upgrade poebond here.`

/** It lets an administrator's session write, since that is not a node. */
const GUARD = `
  create or replace function poebond_refuse_older_host() returns trigger language plpgsql as $$ begin
    if pg_backend_pid() in (${holdersOf(IN_USE)}) then raise '${REFUSAL}'; end if;
    return null;
  end $$;
  create trigger ${TRIGGER} before insert or update or delete on ${LIVE.name} for each statement
    when (coalesce(nullif(current_setting('poebond.format', true), ''), '1')::integer < ${FORMAT_VERSION})
    execute function poebond_refuse_older_host()`

async function isGuarded(connection: Connection): Promise<boolean> {
  const sql = 'select from pg_trigger where tgrelid = to_regclass($1) and tgname = $2'
  return (await connection.query(sql, LIVE.name, TRIGGER)).rowCount === 1
}

/** Makes every write by an older host fail from now on. It throws if one is connected, since that may be handling mail. */
async function guard(connection: Connection, database: string): Promise<void> {
  const older = await connection.query(`${holdersOf(IN_USE)} except ${holdersOf(KNOWS_FORMAT)}`)
  if (older.rowCount) {
    const advice =
      'Hosts that share a database upgrade together: stop the node on every host, and upgrade each'
    throw new Fault('usage', `${database} is in use by an older version of poebond. ${advice}.`)
  }
  await connection.query(GUARD)
}
