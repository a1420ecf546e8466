import { readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { systemClock } from '../../../../base/time.ts'
import { adminApi } from '../../../../cli/api.ts'
import { write } from '../../../../cli/commands/demo/isps.ts'
import { Folder } from '../../../../node/folder.ts'
import { checkBackup, writeBackup } from '../../../../node/operations/backup/file.ts'
import { restore } from '../../../../node/operations/backup/restore.ts'
import { moveStore } from '../../../../node/operations/move.ts'
import { parseConfig } from '../../../../node/settings.ts'
import { openLevelStore } from '../../../../node/store/level.ts'
import { scratchFolder } from '../../../support/cli.ts'
import { attachStandby, openHost, sharedPostgres } from '../../../support/postgres.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { run } from '../support.ts'
import { moveTo, pointAt, secondHost } from './support.ts'

const postgres = sharedPostgres()
const move = (isp) => moveStore(new Folder(isp.dir), systemClock())

async function rowsOf(store) {
  const rows = []
  for await (const page of store.snapshot())
    rows.push(...page.map(([key, value]) => [key, Buffer.from(value).toString('hex')]))
  await store.close()
  return rows
}

function forgetDatabase({ dir }) {
  const path = join(dir, 'poebond.toml')
  writeFileSync(path, readFileSync(path, 'utf8').replace(/\[store\][^[]*/, ''))
}

test('a node moves whole, and goes on pledging where it left off', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  const [a, b] = await startNodes(['a.test', 'b.test'], { pennies: true })
  await a.addBonds(2)
  expect(await b.node.postage.check(await write(a, b, 'Before'))).toMatchObject([{ postage: 'bond' }])
  await expect(move(a)).rejects.toThrow('store.url: is missing')
  await expect(move(pointAt(a, url))).rejects.toThrow('Is this node already running?')
  await a.stop()
  await expect(a.start()).rejects.toThrow('Run "poebond store move"')

  const before = await rowsOf(await openLevelStore(join(a.dir, 'store')))
  const moved = await run('store', 'move', '--dir', a.dir)
  expect(moved).toMatchObject({ code: 0, records: before.length })
  expect(await rowsOf(await openHost(url))).toEqual(before)
  await expect(move(a)).rejects.toThrow('its store is in PostgreSQL already')

  // As if it had been killed between its last write to the database and its first to the folder.
  rmSync(join(a.dir, 'store'))
  renameSync(moved.setAside, join(a.dir, 'store'))
  expect(await move(a)).toMatchObject({ records: before.length })

  await a.start()
  expect(await a.balance()).toMatchObject({ free: 1, inUse: 1 })
  for (const postage of ['bond', 'penny'])
    expect(await b.node.postage.check(await write(a, b, 'After'))).toMatchObject([
      { result: 'pass', postage },
    ])
  expect(await b.convicted()).toEqual([])
})

test("a node never starts on an empty store by mistake, nor on another ISP's", async (context) => {
  const server = await postgres(context)
  const url = await server.newDatabase()
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await (await moveTo(a, url)).start()
  await expect(moveTo(b, url)).rejects.toThrow('is in use. Stop the node on every host')
  await a.stop()
  await expect(move(b)).rejects.toThrow('has another store, so nothing was moved')
  expect(statSync(join(b.dir, 'store')).isDirectory()).toBe(true)
  rmSync(join(b.dir, 'store'), { recursive: true })
  await expect(b.start()).rejects.toThrow("the store is a.test's, and this node has none of its keys")

  const empty = await server.newDatabase()
  await expect(pointAt(a, empty).start()).rejects.toThrow('has no poebond store')
  // Being turned away has not made it forget that it is new.
  await pointAt(b, empty).start()
  await b.hasLogged({ message: 'domain stamp in use' })
  forgetDatabase(a)
  await expect(a.start()).rejects.toThrow('store.url: is missing, but the store is in PostgreSQL')
})

test('a backup is restored into the database once every host has stopped, or back into a folder', async (context) => {
  const server = await postgres(context)
  const url = await server.newDatabase()
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await (await moveTo(a, url)).start()
  const second = await (await secondHost(a)).start()
  await a.addBonds(2)
  const file = join(scratchFolder(), 'backup')
  const api = await adminApi(a.dir)
  await writeBackup(file, new Folder(a.dir), () => api.download('GET /v1/snapshot'))
  const restoreTo = async ({ dir }) =>
    restore(file, must(await checkBackup(file)), new Folder(dir), systemClock())
  await second.addBonds(1)
  await a.stop()

  // A new folder, so the database and its password are known only from the backup.
  a.dir = join(scratchFolder(), 'new')
  await expect(restoreTo(a)).rejects.toThrow('Stop the node on every host')
  expect(await second.balance()).toMatchObject({ free: 3 })
  await second.stop()
  const { setAside } = await restoreTo(a)
  const old = await server.query(
    `select from ${setAside.replace('the table ', '')} where key like 'holding/%'`,
    url,
  )
  expect(old).toHaveLength(3)
  for (const host of [a, second]) {
    expect(await (await host.start()).balance()).toMatchObject({ free: 0, inUse: 2 })
    expect((await write(host, b, 'Early')).unpaid.detail).toContain('restored from a backup')
    await host.stop()
  }

  forgetDatabase(a)
  await restoreTo(a)
  expect(await (await a.start()).balance()).toMatchObject({ inUse: 2 })
  expect(statSync(join(a.dir, 'store')).isDirectory()).toBe(true)
})

test('pledging waits after a failover, unless the operator has said that none loses anything', async (context) => {
  const server = await postgres(context)
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await (await moveTo(a, await server.newDatabase())).start()
  await moveTo(b, await server.newDatabase())
  await expect(b.configure({ store: { lossless_failover: true } }).start()).rejects.toThrow(
    'synchronous_standby_names',
  )
  await attachStandby(server)
  await b.start()
  await server.crash()
  writeFileSync(join(server.data, 'standby.signal'), '')
  await server.start()
  await server.query('select pg_promote()')
  expect((await a.node.status()).suspended).toContain('because the database failed over')
  expect((await b.node.status()).suspended).toBeNull()
})

test.each([
  ['postgresql://u@db.test:5433/isp?sslmode=verify-full', true],
  [' POSTGRES://u:p%23ss@[::1]/isp ', true],
  ['postgres:///isp?host=/run/sockets', true],
  ['postgres://u@/isp?host=/run/sockets', true],
  ['postgres://u:se#cret@db.test/isp', false],
  ['postgres://u:1/secret@db.test/isp', false],
  ['postgres://u:secret%@db.test/isp', false],
  ['postgres://u:secret@db.test', false],
  ['mysql://u:secret@db.test/isp', false],
  ['host=db.test password=secret', false],
])('store.url = "%s" is sound: %s, and no error repeats it', (url, isSound) => {
  const config = parseConfig(Buffer.from(`domain = "a.test"\n[store]\nurl = "${url}"`))
  const refused = [{ setting: 'store.url', problem: expect.not.stringContaining('cret') }]
  expect(config).toMatchObject(isSound ? { store: { url: expect.stringMatching(/^postgres/) } } : refused)
})
