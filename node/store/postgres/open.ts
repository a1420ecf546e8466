import { setTimeout as sleep } from 'node:timers/promises'
import { Fault } from '../../../base/fault.ts'
import { checkFormat } from '../format.ts'
import type { Store } from '../store.ts'
import { CREATING, holdersOf, IN_USE } from './advisory-locks.ts'
import { type Connection, Database, type DatabaseSettings } from './database.ts'
import { adoptLineage, type Lineage, newLineage } from './lineage.ts'
import { declareFormat, guard, isGuarded } from './older-hosts.ts'
import { PostgresStore } from './postgres-store.ts'
import { Records } from './records.ts'
import { setUpSession } from './session.ts'
import { nameOfDatabase } from './url.ts'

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

export interface Opening {
  /** Whether a database with no store may be given an empty one. */
  readonly mayCreate: boolean
  /** Makes safe a store that may have lost its latest writes. No host uses it until this has resolved. */
  rewound(store: Store, what: keyof Lineage): Promise<void>
}

/** Opens the store in this database, which other hosts may have open too. */
export async function openPostgresStore(settings: DatabaseSettings, opening: Opening): Promise<Store> {
  const name = nameOfDatabase(settings.url)
  let { mayCreate } = opening
  async function admit(connection: Connection): Promise<void> {
    await setUpSession(connection, settings)
    await declareFormat(connection)
    if (!(await tryLock(connection, 'pg_try_advisory_lock_shared')))
      throw new Fault('storage', `the store in ${name} is being moved in or restored. Wait for that to end.`)
    if (!(await isGuarded(connection, LIVE))) await prepareLive(connection, name, mayCreate)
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
  if (!(await isGuarded(connection, LIVE))) await guard(connection, LIVE, name)
  await connection.query(`select pg_advisory_unlock(${CREATING})`)
}

/** It does not queue for the lock, since that would keep running nodes from making connections. */
async function keepNodesOut(connection: Connection, name: string): Promise<void> {
  for (let tries = 0; tries < LEAVING.tries; tries++) {
    if (await tryLock(connection, 'pg_try_advisory_lock')) return
    await sleep(LEAVING.ms)
  }
  throw new Fault('usage', `${name} is in use. Stop the node on every host first.`)
}

async function tryLock(
  connection: Connection,
  how: `pg_try_advisory_lock${'' | '_shared'}`,
): Promise<boolean> {
  return (await connection.query(`select where ${how}(${IN_USE})`)).rowCount === 1
}
