import type { Row } from '../engine.ts'
import { RowReader, rowKey } from '../rows.ts'
import { type Store, table } from '../store.ts'
import type { Connection } from './database.ts'
import type { Records } from './records.ts'

// A database can go back in time without poebond's help, and its wallets would then pledge a bond twice.
// So the store records where it lives, and each new connection checks that it still lives there.

export interface Lineage {
  /** The cluster and the table. It changes when a dump is restored. */
  readonly home: string
  /** It changes when a standby is promoted, or the cluster is recovered to a point in time. */
  readonly timeline: string
}

const lineages = table<Lineage>('postgres')
const KEY = 'lineage'

const LINEAGE = `select system_identifier || '/' || $1::regclass::oid as home,
  left(pg_walfile_name(pg_current_wal_insert_lsn()), 8) as timeline from pg_control_system()`

/** It is a fact about one database, so it stays out of snapshots. */
export function isLineage([key]: Row): boolean {
  return key === rowKey(lineages, KEY)
}

/** Where the records are now, if that is not what they say. */
export async function newLineage(connection: Connection, records: Records): Promise<Lineage | undefined> {
  const [now] = (await connection.query<Lineage>(LINEAGE, records.name)).rows
  const recorded = await new RowReader(records.through(connection)).get(lineages, KEY)
  return now?.home === recorded?.home && now?.timeline === recorded?.timeline ? undefined : now
}

/** Records a lineage, after `changed` has dealt with the difference. One host does so, and the others wait. */
export function adoptLineage(
  store: Store,
  now: Lineage,
  changed: (what: keyof Lineage) => Promise<void>,
): Promise<void> {
  return store.transact(KEY, async (transaction) => {
    const before = (await transaction.get(lineages, KEY)) ?? now
    const what = (['home', 'timeline'] as const).find((part) => before[part] !== now[part])
    if (what) await changed(what)
    transaction.put(lineages, KEY, { home: now.home, timeline: now.timeline })
  })
}
