import { once } from 'node:events'
import { writeFileSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { join } from 'node:path'
import pg from 'pg'
import { expect, onTestFinished, test, vi } from 'vitest'
import { PrivatePostgres } from '../../../bench/private-postgres.ts'
import { replacePostgresStore } from '../../../node/store/postgres/open.ts'
import { about } from '../../../node/store/rows.ts'
import { table } from '../../../node/store/store.ts'
import { freePorts } from '../../support/ports.ts'
import { needPostgres17, openHost, sharedPostgres } from '../../support/postgres.ts'

const postgres = sharedPostgres()
const things = table('thing')
const put = (store, key, value) =>
  store.transact(key, async (transaction) => transaction.put(things, key, value))
const attempt = (work) => () => work().then(() => 'done', String)

/** A relay that can stop carrying bytes without closing anything, as a cut cable does. */
async function cableTo(url) {
  const cable = { isCut: false, url: new URL(url) }
  const target = Number(cable.url.port)
  const relay = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect(target, '127.0.0.1')
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from
        .on('error', () => {})
        .on('data', (bytes) => {
          // The start of a statement gets through, and its end never comes.
          const isLast = !cable.isCut && from === near && cable.cutsAt && bytes.includes(cable.cutsAt)
          if (!cable.isCut) to.write(isLast ? bytes.subarray(0, 1 + bytes.readUInt32BE(1)) : bytes)
          cable.isCut ||= Boolean(isLast)
        })
      from.on('end', () => cable.isCut || to.end())
      onTestFinished(() => void from.destroy())
    }
  })
  cable.url.port = await freePorts(1)
  await once(relay.listen(cable.url.port, '127.0.0.1'), 'listening')
  onTestFinished(() => void relay.close())
  return cable
}

test('a host that stalls loses its lock to another, and can then no longer commit', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  const [stalling, other] = [await openHost(url, { timeout: 2 }), await openHost(url)]
  let resume
  const stalled = stalling.transact('key', async (transaction) => {
    transaction.put(things, 'key', 'stale')
    await new Promise((resolve) => {
      resume = resolve
    })
  })
  await expect.poll(() => resume).toBeDefined()
  await put(other, 'key', 'fresh')
  resume()
  await expect(stalled).rejects.toMatchObject({ reason: 'storage' })
  expect(await other.get(things, 'key')).toBe('fresh')
})

test('when the database falls silent, one wait fails all who are queued, and its return is noticed', async (context) => {
  const cable = await cableTo(await (await postgres(context)).newDatabase())
  const store = await openHost(cable.url.href, { timeout: 2 })
  await put(store, 'before', 1)
  cable.isCut = true
  // If each waited four seconds for itself, these would outlast the test.
  const queued = Array.from({ length: 200 }, (_, n) => [
    put(store, 'one', n),
    put(store, `${n}`, n),
    store.get(things, 'before'),
  ])
  const reasons = (await Promise.allSettled(queued.flat())).map(
    ({ reason }) => `${reason?.reason} ${reason?.message}`,
  )
  expect([...new Set(reasons)]).toEqual([expect.stringMatching(/^storage .*no answer in 4 s$/)])
  cable.isCut = false
  await expect.poll(attempt(() => put(store, 'one', 'after'))).toBe('done')
  expect(await store.range(things, { limit: 9 })).toEqual([
    ['before', 1],
    ['one', 'after'],
  ])
})

test("a database's own defaults weaken neither locks nor durability", async (context) => {
  const server = await postgres(context)
  const url = await server.newDatabase()
  for (const setting of ['synchronous_commit = off', "default_transaction_isolation = 'repeatable read'"])
    await server.query(`alter database ${new URL(url).pathname.slice(1)} set ${setting}`)
  const hosts = [await openHost(url), await openHost(url)]
  const count = (store) =>
    store.transact('n', async (transaction) => {
      transaction.put(things, 'n', ((await transaction.get(things, 'n')) ?? 0) + 1)
      return (await transaction.connection.query('show synchronous_commit')).rows[0].synchronous_commit
    })
  expect(await Promise.all(Array.from({ length: 20 }, (_, n) => count(hosts[n % 2])))).toEqual(
    Array(20).fill('on'),
  )
  expect(await hosts[0].get(things, 'n')).toBe(20)
})

test('a database that cannot be used is named with the cause, and without the password', async (context) => {
  const server = await postgres(context)
  const url = await server.newDatabase()
  const name = `PostgreSQL at 127.0.0.1:${server.port}${new URL(url).pathname}`
  await expect(openHost(url, { password: 'hunter2' })).rejects.toMatchObject({
    message: `the store failed: ${name}: password authentication failed for user "poebond"`,
  })
  await expect(openHost(`${url}x`)).rejects.toThrow('does not exist')

  const store = await openHost(url)
  await store.transact('format', async (transaction) => transaction.put(about, 'format', 3))
  await expect(openHost(url)).rejects.toThrow(`${name} has format 3, and this release reads 2`)

  await server.crash()
  await server.start('fsync=off')
  await expect(openHost(url)).rejects.toThrow('has fsync off')
  await server.crash()
  await server.start()
})

test('a store that comes back from a dump is made safe once, before any host uses it', async (context) => {
  const server = await postgres(context)
  const [url, copy] = [await server.newDatabase(), await server.newDatabase()]
  const rewound = vi.fn((store, what) => put(store, 'safe', what))
  await put(await openHost(url, { rewound }), 'kept', 1)
  await server.run('pg_dump', '--format=custom', '--file=dump', url)
  await server.run('pg_restore', `--dbname=${copy}`, 'dump')
  const seen = [1, 2, 3].map(async () => (await openHost(copy, { rewound })).range(things, { limit: 9 }))
  expect(await Promise.all(seen)).toEqual(
    Array(3).fill([
      ['kept', 1],
      ['safe', 'home'],
    ]),
  )
  expect(rewound).toHaveBeenCalledOnce()
})

test('a running host notices a promotion, takes a mere crash for none, and refuses a standby', async (context) => {
  const server = await postgres(context)
  const rewound = vi.fn((store, what) => put(store, 'safe', what))
  const store = await openHost(await server.newDatabase(), { rewound })
  const read = () => store.get(things, 'safe').then((what) => what ?? 'nothing', String)
  await server.crash()
  await server.start()
  await expect.poll(read).toBe('nothing')

  await server.crash()
  writeFileSync(join(server.data, 'standby.signal'), '')
  await server.start()
  await expect.poll(read).toContain('is a standby')
  await server.query('select pg_promote()')
  expect(await read()).toBe('timeline')
  expect(rewound).toHaveBeenCalledOnce()
})

test('a host that is cut off in the middle of a statement loses its lock to one that waits', async (context) => {
  const url = await (await postgres(context)).newDatabase()
  const cable = await cableTo(url)
  const [cutOff, other] = [
    await openHost(cable.url.href, { timeout: 2 }),
    await openHost(url, { timeout: 2 }),
  ]
  cable.cutsAt = 'half a statement'
  const lost = cutOff
    .transact('key', ({ connection }) => connection.query('select $1::text as "half a statement"', ''))
    .catch(String)
  await expect.poll(() => cable.isCut).toBe(true)
  await expect.poll(attempt(() => put(other, 'key', 'fresh'))).toBe('done')
  expect(await lost).toContain('no answer')
})

test('the server is told to notice a host that has lost its power', async (context) => {
  const store = await openHost(await (await postgres(context)).newDatabase(), { timeout: 10 })
  const sql = "select name, setting from pg_settings where name like 'tcp_%' order by name"
  const { rows } = await store.transact('key', ({ connection }) => connection.query(sql))
  expect(rows.map(({ setting }) => Number(setting))).toEqual([3, 10, 4, 20_000])
})

test.for(['access exclusive', 'share'])(
  'while the table is locked in %s mode, one wait fails all who are queued, and its end is noticed',
  async (mode, context) => {
    const url = await (await postgres(context)).newDatabase()
    const store = await openHost(url, { timeout: 2 })
    const locker = new pg.Client(url)
    onTestFinished(() => locker.end())
    await locker.connect()
    await locker.query(`begin; lock table poebond in ${mode} mode`)
    // If each waited three seconds for itself, these would outlast the test.
    const queued = await Promise.all(
      Array.from({ length: 400 }, (_, n) => attempt(() => put(store, `${n % 9}`, n))()),
    )
    expect([...new Set(queued)]).toEqual([expect.stringContaining('statement timeout')])
    await locker.query('commit')
    await expect.poll(attempt(() => put(store, 'one', 'after'))).toBe('done')
  },
)

test("on version 17, a role's time-outs end neither a backup nor a restore", async (context) => {
  const server = await PrivatePostgres.create(await freePorts(1), needPostgres17(context))
  onTestFinished(() => server.remove())
  const url = await server.newDatabase()
  await put(await openHost(url), 'key', 1)
  for (const name of ['transaction_timeout', 'idle_session_timeout'])
    await server.query(`alter role poebond set ${name} = 300`)
  const outlast = () =>
    expect(server.query('select pg_sleep(5)', url))
      .rejects.toThrow('transaction timeout')
      .then(() => server.query('select pg_sleep(0.5)'))
  const keys = []
  for await (const page of (await openHost(url)).snapshot()) {
    keys.push(...page.map(([key]) => key))
    await outlast()
  }
  expect(keys).toContain('thing/key')
  const other = await server.newDatabase()
  await replacePostgresStore({ url: other, connections: 4, timeout: 30 }, undefined, (store) =>
    outlast().then(() => put(store, 'key', 2)),
  )
  expect(await (await openHost(other)).get(things, 'key')).toBe(2)
})
