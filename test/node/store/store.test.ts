import { randomBytes } from 'node:crypto'
import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { openLevelStore } from '../../../node/store/level.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { scan, table } from '../../../node/store/store.ts'
import { sweepStepwise } from '../../../node/store/tasks.ts'
import { scratchFolder } from '../../support/cli.ts'
import { openHost, sharedPostgres } from '../../support/postgres.ts'

const postgres = sharedPostgres()

/** Each call goes to the next of these hosts. */
function takingTurns(hosts) {
  let turn = 0
  const method = (_, name) =>
    name in hosts[0] ? (...args) => hosts[turn++ % hosts.length][name](...args) : undefined
  return new Proxy({}, { get: method })
}

const STORES = {
  memory: memoryStore,
  LevelDB: () => openLevelStore(join(scratchFolder(), 'store')),
  async 'PostgreSQL, from three hosts'(context) {
    const url = await (await postgres(context)).newDatabase()
    return takingTurns(await Promise.all([1, 2, 3].map(() => openHost(url))))
  },
}

const things = table('thing')

async function all(reader, of = things, prefix = '') {
  const entries = []
  for await (const entry of scan(reader, of, prefix)) entries.push(entry)
  return entries
}

describe.each(Object.keys(STORES))('the store in %s', (kind) => {
  async function open(context) {
    const store = await STORES[kind](context)
    onTestFinished(() => store.close())
    return store
  }
  const put = (store, ...record) =>
    store.transact('any', async (transaction) => transaction.put(things, ...record))

  test('transactions under one lock lose no update', async (context) => {
    const store = await open(context)
    const count = () =>
      store.transact('counter', async (transaction) => {
        const next = ((await transaction.get(things, 'n')) ?? 0) + 1
        transaction.put(things, 'n', next)
        return next
      })
    expect(new Set(await Promise.all(Array.from({ length: 500 }, count))).size).toBe(500)
    expect(await store.get(things, 'n')).toBe(500)
  })

  test('a transaction that throws writes nothing, and gives its locks back', async (context) => {
    const store = await open(context)
    const failing = store.transact('another', async (transaction) => {
      await transaction.lock('any')
      transaction.put(things, 'half', 1)
      throw new Error('no')
    })
    await expect(failing).rejects.toThrow('no')
    await put(store, 'next', 2)
    expect(await all(store)).toEqual([['next', 2]])
  })

  test('a table or a prefix holds nothing of one whose name it begins', async (context) => {
    const store = await open(context)
    await store.transact('any', async (transaction) => {
      for (const key of ['a/1', 'a/2', 'ab/1']) transaction.put(things, key, key)
      transaction.put(table('things'), 'a/3', 'stray')
    })
    expect((await all(store, things, 'a/')).map(([key]) => key)).toEqual(['a/1', 'a/2'])
    expect(await all(store)).toHaveLength(3)
    expect(await store.range(things, { prefix: 'ab/', limit: 9, reverse: true })).toEqual([['ab/1', 'ab/1']])
  })

  test('any writes and sweeps leave what a plain map would hold, inside a transaction and after it', async (context) => {
    const store = await open(context)
    const key = fc.constantFrom('a', 'b', 'c', 'd', 'e')
    const write = fc.record({
      key,
      value: fc.option(fc.nat()),
      expires: fc.option(fc.integer({ min: 1, max: 9 }), { nil: undefined }),
    })
    const model = new Map()
    const expected = () => [...model].map(([name, { value }]) => [name, value]).sort()
    await fc.assert(
      fc.asyncProperty(fc.array(write, { maxLength: 6 }), fc.nat(9), async (writes, now) => {
        await store.transact('any', async (transaction) => {
          for (const { key, value, expires } of writes) {
            if (value === null) transaction.delete(things, key)
            else transaction.put(things, key, value, expires)
            if (value === null) model.delete(key)
            else model.set(key, { value, expires })
          }
          expect(await all(transaction)).toEqual(expected())
          const backwards = expected().reverse()
          expect(await transaction.range(things, { limit: 9, reverse: true })).toEqual(backwards)
          expect(await transaction.range(things, { after: 'd', limit: 2, reverse: true })).toEqual(
            backwards.filter(([name]) => name < 'd').slice(0, 2),
          )
        })
        const due = [...model].filter(([, { expires }]) => expires <= now)
        for (const [name] of due) model.delete(name)
        expect(await store.sweep(now)).toBe(due.length)
        expect(await all(store)).toEqual(expected())
      }),
    )
  })

  test('a sweep goes through many pages, and remembers how far it got', async (context) => {
    const store = await open(context)
    await store.transact('any', async (transaction) => {
      for (let n = 1; n <= 1300; n++) transaction.put(things, `${n}`, n, n)
    })
    expect(await store.sweep(1200)).toBe(1200)
    expect(await store.sweptUntil()).toBe(1200)
    expect(await all(store)).toHaveLength(100)
  })

  test('a clock that leaps a year ahead sweeps one day', async (context) => {
    const store = await open(context)
    await put(store, 'soon', 1, 11 * DAY)
    await put(store, 'later', 2, 12 * DAY)
    await sweepStepwise(store, 10 * DAY)
    await sweepStepwise(store, 375 * DAY)
    expect(await all(store)).toEqual([['later', 2]])
  })

  test('a second lock excludes those who took it first, and those who took it second', async (context) => {
    const store = await open(context)
    const count = (n) =>
      store.transact(n % 4 === 0 ? 'counter' : `alone/${n}`, async (transaction) => {
        await transaction.lock('counter')
        transaction.put(things, 'n', ((await transaction.get(things, 'n')) ?? 0) + 1)
      })
    await Promise.all(Array.from({ length: 100 }, (_, n) => count(n)))
    expect(await store.get(things, 'n')).toBe(100)
  })

  test('transactions inside others finish, however many wait, and commit by themselves', async (context) => {
    const store = await open(context)
    const count = (name, inside) =>
      store.transact(name, async (transaction) => {
        await inside?.()
        transaction.put(things, name, ((await transaction.get(things, name)) ?? 0) + 1)
      })
    const middle = () => count('middle', () => count('inner', () => store.get(things, 'inner')))
    const outer = (n) =>
      store.transact(`outer/${n}`, async () => {
        await middle()
        throw new Error('given up')
      })
    const ended = await Promise.allSettled(Array.from({ length: 40 }, (_, n) => [outer(n), middle()]).flat())
    expect(ended.map(({ reason }) => reason?.message)).toEqual(Array(40).fill(['given up', undefined]).flat())
    expect(await all(store)).toEqual([
      ['inner', 80],
      ['middle', 80],
    ])
  })

  test('nobody else sees a write before its transaction ends', async (context) => {
    const store = await open(context)
    const seen = await store.transact('any', async (transaction) => {
      transaction.put(things, 'key', 1)
      return [await transaction.get(things, 'key'), await store.get(things, 'key')]
    })
    expect([...seen, await store.get(things, 'key')]).toEqual([1, undefined, 1])
  })

  test('keys sort by their bytes, and no character in one is special', async (context) => {
    const store = await open(context)
    const keys = [
      'B',
      'a',
      'a b',
      'a%',
      'a_',
      'a\\x41',
      "a'; drop table poebond; --",
      'a","b',
      '{a}',
      'NULL',
      '~',
    ]
    await Promise.all(keys.map((key) => put(store, key, key)))
    expect(await all(store)).toEqual(keys.toSorted().map((key) => [key, key]))
    expect(await all(store, things, 'a%')).toEqual([])
    for (const asked of ['a\0', 'é', 'A']) expect(await store.get(things, asked)).toBeUndefined()
  })

  test('a sweep never takes a record that is being given a longer life', async (context) => {
    const store = await open(context)
    const keys = Array.from({ length: 100 }, (_, n) => `${n}`)
    const putAll = (expires) =>
      keys.map((key) =>
        store.transact(key, async (transaction) => transaction.put(things, key, expires, expires)),
      )
    await Promise.all(putAll(5))
    const renewals = putAll(50)
    await renewals[10]
    await Promise.all([store.sweep(10), store.sweep(10), ...renewals])
    expect((await all(store)).map(([, value]) => value)).toEqual(keys.map(() => 50))
  })

  test('a snapshot is of one instant, of any table, and loads with its expiries and large records', async (context) => {
    const [store, copy] = [await open(context), await open(context)]
    const large = new Uint8Array(randomBytes(700_000))
    const setAll = (value) =>
      store.transact('all', async (transaction) => {
        for (let n = 0; n < 2500; n++) transaction.put(things, `${n}`, value, n < 100 ? 50 : undefined)
      })
    await setAll(0)
    await store.transact('any', async (transaction) => {
      for (const key of 'abc') transaction.put(table('large'), key, large)
    })
    async function* whileWriting() {
      for await (const page of store.snapshot()) {
        await setAll(1)
        yield page
      }
    }
    await copy.load(whileWriting())
    expect((await all(copy)).map(([, value]) => value)).toEqual(Array(2500).fill(0))
    expect((await all(copy, table('large'))).map(([, value]) => Buffer.compare(value, large))).toEqual([
      0, 0, 0,
    ])
    expect(await copy.sweep(50)).toBe(100)
  })
})
