import { chownSync, mkdirSync, statSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import pg from 'pg'
import { expect, onTestFinished } from 'vitest'
import { systemClock } from '../../base/time.ts'
import { findPostgres, PrivatePostgres } from '../../bench/private-postgres.ts'
import { Folder } from '../../node/folder.ts'
import { moveStore } from '../../node/operations/move.ts'
import { Records } from '../../node/store/postgres/records.ts'
import { RowReader } from '../../node/store/rows.ts'
import { scratchFolder } from '../support/cli.ts'
import { need } from '../support/needs.ts'
import { freePorts } from '../support/ports.ts'
import { smallDisk } from '../support/small-disk.ts'

/** Reads a running node's LevelDB, through the socket that `preload.js` serves. */
function levelAt(path) {
  const socket = connect(path).on('error', () => {})
  const lines = createInterface({ input: socket })
    .on('error', () => {})
    [Symbol.asyncIterator]()
  async function ask(question) {
    socket.write(`${JSON.stringify(question)}\n`)
    const { found, error } = JSON.parse((await lines.next()).value)
    if (error) throw new Error(error)
    return found
  }
  const bytes = (row) => row && Buffer.from(row, 'base64')
  return new RowReader({
    get: (key) => ask({ key }).then(bytes),
    range: async (span) => (await ask({ span })).map(([key, row]) => [key, bytes(row)]),
  })
}

/** Each gives an ISP its store, and resolves to the ways to read that store and to fill and empty its disk. */
export const STORES = {
  leveldb: async (isp) => ({
    openStore: levelAt,
    async fillDisk() {
      isp.disk.fill()
      await expect.poll(async () => (await isp.call('/readyz')).status).toBe(503)
    },
    emptyDisk: isp.disk.empty,
  }),

  /** A server for each ISP. Its table is on a small disk, and its write-ahead log is not. */
  async postgres(isp, context, megabytes) {
    need(context, findPostgres(), "PostgreSQL's server (Debian: postgresql)")
    const folder = scratchFolder()
    // A table takes more room than LevelDB does, and twice that while it is packed.
    const disk = smallDisk(context, folder, 4 * megabytes)
    const database = await PrivatePostgres.create(await freePorts(1))
    onTestFinished(() => database.remove())
    const [space, { uid, gid }] = [join(folder, 'space'), statSync(database.data)]
    mkdirSync(space)
    chownSync(space, uid, gid)
    await database.query(`create tablespace small location '${space}'`)
    await database.query('grant create on tablespace small to poebond')
    await database.query('alter role poebond set default_tablespace = small')
    const url = await database.newDatabase()
    isp.configure({ store: { url } })
    await moveStore(new Folder(isp.dir), systemClock())

    const pool = new pg.Pool({ connectionString: url, max: 2, application_name: 'audit' }).on(
      'error',
      () => {},
    )
    onTestFinished(() => pool.end())
    const rows = new Records('poebond').through({ query: (sql, ...values) => pool.query({ ...sql, values }) })
    return {
      database,
      openStore: () => new RowReader(rows),
      async fillDisk() {
        // Or the room of deleted rows could last for a long time.
        await pool.query('vacuum full poebond')
        const { output } = isp.process
        const from = output.stderr.length
        disk.fill()
        await expect.poll(() => output.stderr.includes('No space left on device', from)).toBe(true)
      },
      emptyDisk: disk.empty,
    }
  },
}
