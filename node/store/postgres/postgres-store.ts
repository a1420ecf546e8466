import { AsyncLocalStorage } from 'node:async_hooks'
import { hash } from 'node:crypto'
import pLimit, { type LimitFunction } from 'p-limit'
import { Fault } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Row } from '../engine.ts'
import { Locks } from '../locks.ts'
import { about, RowEditor, RowReader } from '../rows.ts'
import type { Store, Transaction } from '../store.ts'
import type { Connection, Database } from './database.ts'
import { isLineage } from './lineage.ts'
import type { Records } from './records.ts'
import { commitToStandby } from './session.ts'

/** Each read must see what the last holder of the lock wrote, and a stricter level would show an older state. */
const BEGIN = 'begin isolation level read committed'
const BEGIN_UNSYNCED = `${BEGIN}; set local synchronous_commit = off`
const LOCK = { name: 'lock', text: 'select pg_advisory_xact_lock($1)' }
/** A backup goes at the pace of whoever reads it. */
const BEGIN_SNAPSHOT = `begin isolation level repeatable read read only;
  set local idle_in_transaction_session_timeout = '10min'`

/**
 * The server holds the locks, in the transaction that takes the writes. So a host that has lost its locks,
 * by stalling or being cut off, can no longer commit.
 */
class PostgresTransaction extends RowEditor implements Transaction {
  readonly connection: Connection
  isOpen = true

  constructor(connection: Connection, records: Records) {
    super(records.through(connection))
    this.connection = connection
  }

  async lock(name: string): Promise<void> {
    await this.connection.query(LOCK, hash('sha256', name, 'buffer').readBigInt64BE())
  }
}

type Work<T> = (transaction: PostgresTransaction) => Promise<T>

/** The transaction in whose work the running code was called, if any. */
const enclosing = new AsyncLocalStorage<PostgresTransaction>()

/** A store that any number of hosts share. Nothing that it holds is cached. */
export class PostgresStore extends RowReader implements Store {
  readonly #database: Database
  readonly #records: Records
  /** This host's transactions queue for a busy lock here, where they take up no connection. */
  readonly #queues = new Locks()
  readonly #slots: LimitFunction

  constructor(database: Database, records: Records, connections: number) {
    // Reads have slots of their own, since a transaction may be waiting for one.
    const reads = pLimit(Math.ceil(connections / 2))
    super(
      records.through({
        query: (...query) => reads(() => database.lend((connection) => connection.query(...query))),
      }),
    )
    this.#database = database
    this.#records = records
    this.#slots = pLimit(connections)
  }

  async transact<T>(lock: string | undefined, work: Work<T>, how?: 'unsynced'): Promise<T> {
    // One inside another joins no queue: those ahead of it could be waiting for the slot that its parent has.
    if (enclosing.getStore()?.isOpen) return this.#run(lock, work, how)
    const leaveQueue = lock === undefined ? undefined : await this.#queues.take(lock)
    return this.#slots(() => this.#run(lock, work, how)).finally(leaveQueue)
  }

  async sweep(now: Seconds): Promise<number> {
    for (let swept = 0; ; ) {
      const count = await this.transact('swept-until', async (transaction) => {
        const expiries = await this.#records.deleteExpired(transaction.connection, now)
        if (expiries.length > 0)
          transaction.put(about, 'swept-until', Math.max(await transaction.sweptUntil(), ...expiries))
        return expiries.length
      })
      if (count === 0) return swept
      swept += count
    }
  }

  async *snapshot(): AsyncGenerator<Row[]> {
    const connection = await this.#database.connect()
    try {
      await connection.query(BEGIN_SNAPSHOT)
      for (let after: string | undefined = ''; after !== undefined; ) {
        const page = await this.#records.pageAfter(connection, after)
        after = page.at(-1)?.[0]
        if (page.length > 0) yield page.filter((row) => !isLineage(row))
      }
    } finally {
      connection.release('drop')
    }
  }

  async load(pages: AsyncIterable<readonly Row[]>): Promise<void> {
    for await (const page of pages)
      await this.#database.lend((connection) => this.#records.write(connection, new Map(page)))
  }

  close(): Promise<void> {
    return this.#database.close()
  }

  #run<T>(lock: string | undefined, work: Work<T>, how?: 'unsynced'): Promise<T> {
    return this.#database.lend(async (connection) => {
      const transaction = new PostgresTransaction(connection, this.#records)
      try {
        await Promise.all([
          connection.query(how ? BEGIN_UNSYNCED : BEGIN),
          lock === undefined || transaction.lock(lock),
        ])
        const result = await enclosing.run(transaction, work, transaction)
        const { name, isLossless } = this.#database
        const commit = () =>
          Promise.all([this.#records.write(connection, transaction.changes), connection.query('commit')])
        const [, { command }] = await (isLossless && !how
          ? commitToStandby(connection, name, commit)
          : commit())
        // If `work` has swallowed a failed query, the server answers a commit by rolling back.
        if (command !== 'COMMIT') throw new Fault('storage', `${name} rolled a transaction back`)
        transaction.isOpen = false
        transaction.committed()
        return result
      } finally {
        transaction.isOpen = false
      }
    })
  }
}
