import { join } from 'node:path'
import pg from 'pg'
import { expect, onTestFinished, test } from 'vitest'
import { must } from '../../base/refusal.ts'
import { configuredNetwork } from '../../node/config/node.ts'
import { Folder } from '../../node/folder.ts'
import { backupRows, checkBackup } from '../../node/operations/backup/file.ts'
import { restore } from '../../node/operations/backup/restore.ts'
import { migrate } from '../../node/operations/migrations.ts'
import { totalsOf } from '../../node/schemes/pennies/books.ts'
import { sent } from '../../node/schemes/pennies/paying.ts'
import { openLevelStore } from '../../node/store/level.ts'
import { LocalStore } from '../../node/store/local-store.ts'
import { MemoryEngine } from '../../node/store/memory.ts'
import { about } from '../../node/store/rows.ts'
import { table } from '../../node/store/store.ts'
import { balance, strand, world } from '../node/schemes/pennies/fixtures.ts'
import { openHost, sharedPostgres } from '../support/postgres.ts'
import { extract } from './archives.ts'

const postgres = sharedPostgres()
const silent = { debug() {}, info() {}, warn() {}, error() {} }

/** Each write is atomic, so all that `kill -9` can do is to let only so many through. */
class MortalEngine extends MemoryEngine {
  writesLeft = Number.POSITIVE_INFINITY

  async write(changes) {
    if (changes.size > 0 && this.writesLeft-- <= 0) throw new Error('killed')
    await super.write(changes)
  }
}

async function rowsOf(engine) {
  const rows = {}
  for await (const page of engine.snapshot())
    for (const [key, value] of page) rows[key] = value.toString('hex')
  return rows
}

test.each(['v1', 'v1-pool'])('the migration of %s ends the same, wherever it is killed', async (name) => {
  const { root, facts } = extract(name)
  const folder = new Folder(join(root, 'b.test'))
  const context = {
    network: configuredNetwork(await folder.config()),
    signer: await folder.signer(),
    keys: await folder.keys(),
    clock: () => facts.now,
    random: (length) => new Uint8Array(length),
    log: silent,
    maxMegabytes: 100,
    historyDays: 14,
  }
  const run = (engine, report) => migrate({ ...context, store: new LocalStore(engine) }, report)
  async function load() {
    const engine = new MortalEngine()
    await new LocalStore(engine).load(backupRows(join(root, 'backup')))
    return engine
  }

  const [whole, progress] = [await load(), []]
  await run(whole, (line) => progress.push(line))
  expect(progress[0]).toBe(
    'Upgrading the store, step 1 of 9: counting the bonds of large wallets (0 records)',
  )
  expect(progress).toHaveLength(9)
  await run(whole, () => expect.unreachable())

  let writes = 0
  for (; ; writes++) {
    const engine = await load()
    engine.writesLeft = writes
    if (
      await run(engine).then(
        () => true,
        () => false,
      )
    )
      break
    // From the first write on, version 0.1.0 refuses the store.
    expect(await new LocalStore(engine).get(about, 'format')).toBe(writes === 0 ? 1 : 2)
    engine.writesLeft = Number.POSITIVE_INFINITY
    await run(engine)
    expect(await rowsOf(engine), `after ${writes} writes`).toEqual(await rowsOf(whole))
  }
  expect(writes).toBeGreaterThan(4)
})

test('e-pennies of each subaddress that the store names move to the mailbox, once', async () => {
  const { b } = await world()
  await strand(b, 'user+shop@b.test', { balance: 3 })
  await strand(b, 'user+friend@b.test', { balance: 1 })
  await strand(b, 'user+news@b.test', { balance: 1 })
  for (const n of [1, 2, 3]) await strand(b, `user+${n}@b.test`, { balance: 10, granted: 10 })
  await b.store.transact(undefined, async (old) => {
    const outcomes = [{ recipient: 'User+Shop@b.test' }, { recipient: 'no address' }]
    old.put(table('history'), '1', { at: 1, arrival: {}, outcomes })
    old.put(table('history'), '2', { at: 1, arrival: {}, sender: 'user+news@b.test', outcomes })
    old.put(table('trust'), '1', { recipient: 'user+friend@b.test' })
    for (const n of [1, 2, 3]) old.put(sent, `${n}`, { user: `user+${n}@b.test` })
  })
  for (const _ of [1, 2]) {
    await b.store.transact('format', async (old) => old.put(about, 'format', 1))
    await migrate({ ...b, keys: { former: [] }, maxMegabytes: 100, historyDays: 14 })
    expect(await balance(b)).toBe(15)
    expect(await totalsOf(b.store)).toMatchObject({ deposit: 90, held: 15 })
  }
})

test('a restored backup is closed to 0.1.0 at once, and the store that it sets aside is left as it was', async () => {
  const { root, facts } = extract('v1-pool')
  const [file, folder] = [join(root, 'backup'), new Folder(join(root, 'b.test'))]
  const { setAside } = await restore(file, must(await checkBackup(file)), folder, facts.now)
  for (const [path, format] of [
    [folder.storePath, 2],
    [setAside, 1],
  ]) {
    const store = await openLevelStore(path)
    expect(await store.get(about, 'format').finally(() => store.close())).toBe(format)
  }
})

test('on PostgreSQL, a host of 0.1.0 holds up the upgrade while it is connected, and cannot write after it', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  async function connect(first) {
    const client = new pg.Client(url)
    await client.connect()
    onTestFinished(() => client.end())
    await client.query(first)
    return client
  }
  const olderHost = () => connect('select pg_advisory_lock_shared(7368549, 1)')
  const admin = await connect(
    'create table poebond (key bytea primary key, value bytea not null, expires bigint)',
  )
  const running = await olderHost()
  await expect(openHost(url)).rejects.toThrow(
    'is in use by an older version of poebond. Hosts that share a database upgrade together',
  )
  await running.query("insert into poebond values ('a', 'b')")
  await running.query('select pg_advisory_unlock_all()')

  await Promise.all([openHost(url), openHost(url)])
  const returned = await olderHost()
  for (const sql of ["insert into poebond values ('c', 'd')", "delete from poebond where key = 'a'"]) {
    await expect(returned.query(sql)).rejects.toThrow('the store has format 2, which this host cannot write')
    expect(await admin.query(sql)).toMatchObject({ rowCount: 1 })
  }
})
