import type { Seconds } from '../../../base/time.ts'
import type { Changes, Later, Row, Rows } from '../engine.ts'
import { expiryOf } from '../rows.ts'
import type { Connection, Sql } from './database.ts'

type Queryable = Pick<Connection, 'query'>
type Found = { key: Buffer; value: Buffer }

const PAGE = { rows: 1000, bytes: 1024 * 1024 }

const bytes = (key: string): Buffer => Buffer.from(key)
const asRow = ({ key, value }: Found): Row => [key.toString(), value]

/** The SQL table that holds a store's rows. Keys are bytes, so no locale or encoding has a say in their order. */
export class Records {
  readonly name: string

  /** The name goes into SQL as it is. It never comes from a user. */
  constructor(name: string) {
    this.name = name
  }

  async exists(client: Queryable): Promise<boolean> {
    return (await client.query('select where to_regclass($1) is not null', this.name)).rowCount === 1
  }

  /** Records are rewritten often, so their dead versions are cleared sooner than PostgreSQL's default. */
  async create(client: Queryable): Promise<void> {
    await client.query(`
      create table ${this.name} (key bytea primary key, value bytea not null, expires bigint)
        with (fillfactor = 90, autovacuum_vacuum_scale_factor = 0.02);
      create index on ${this.name} (expires) where expires is not null`)
  }

  through(client: Queryable): Rows<Later> {
    const get = this.#prepared('get', `select value from ${this.name} where key = $1`)
    const ordered = (order: string) =>
      this.#prepared(
        `range-${order}`,
        `select key, value from ${this.name} where $1 < key and key < $2 order by key ${order} limit $3`,
      )
    return {
      get: async (key) => (await client.query<Found>(get, bytes(key))).rows[0]?.value,
      range: async ({ gt, lt, limit, reverse }) =>
        (await client.query<Found>(ordered(reverse ? 'desc' : 'asc'), bytes(gt), bytes(lt), limit)).rows.map(
          asRow,
        ),
    }
  }

  /** In the order of their keys, so that two writers of the same rows queue and do not deadlock. */
  async write(client: Queryable, changes: Changes): Promise<void> {
    if (changes.size === 0) return
    const sql = this.#prepared(
      'write',
      `with deleted as (delete from ${this.name} where key = any($1::bytea[]))
      insert into ${this.name} select * from unnest($2::bytea[], $3::bytea[], $4::bigint[])
      on conflict (key) do update set value = excluded.value, expires = excluded.expires`,
    )
    const keys = [...changes.keys()].sort()
    const deleted = keys.filter((key) => changes.get(key) === undefined)
    const kept = keys.filter((key) => changes.get(key) !== undefined)
    const values = kept.map((key) => changes.get(key))
    const expiries = values.map((value) => expiryOf(value) || null)
    await client.query(sql, deleted.map(bytes), kept.map(bytes), values, expiries)
  }

  /** Deletes a page of expired rows, and gives their expiries. One that is being written is left for next time. */
  async deleteExpired(client: Queryable, now: Seconds): Promise<Seconds[]> {
    const { rows } = await client.query<{ expires: string }>(
      `delete from ${this.name} where key = any(array(
        select key from ${this.name} where expires <= $1 order by expires limit ${PAGE.rows} for update skip locked
      )) returning expires`,
      now,
    )
    return rows.map(({ expires }) => Number(expires))
  }

  /** The rows that follow a key. A page of spooled mail has fewer of them. */
  async pageAfter(client: Queryable, key: string): Promise<Row[]> {
    const { rows } = await client.query<Found>(
      `select key, value from (
        select key, value, sum(length(value)) over (order by key) - length(value) as earlier
        from (select key, value from ${this.name} where $1 < key order by key limit ${PAGE.rows}) as next
      ) as sized where earlier < ${PAGE.bytes} order by key`,
      bytes(key),
    )
    return rows.map(asRow)
  }

  #prepared(verb: string, text: string): Sql {
    return { name: `${verb} ${this.name}`, text }
  }
}
