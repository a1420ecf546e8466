import { join } from 'node:path'
import fc from 'fast-check'
import { describe, expect, onTestFinished, test } from 'vitest'
import { DAY } from '../../bonds/time.ts'
import { openLevelStore } from '../../node/store/level.ts'
import { memoryStore } from '../../node/store/memory.ts'
import { scan, table } from '../../node/store/store.ts'
import { sweepCautiously } from '../../node/store/sweep.ts'
import { scratchFolder } from '../support/cli.ts'

const STORES = {
  memory: memoryStore,
  LevelDB: () => openLevelStore(join(scratchFolder(), 'store')),
}

const things = table('thing')

async function all(reader, of = things, prefix = '') {
  const entries = []
  for await (const entry of scan(reader, of, prefix)) entries.push(entry)
  return entries
}

describe.each(Object.keys(STORES))('the store in %s', (kind) => {
  async function open() {
    const store = await STORES[kind]()
    onTestFinished(() => store.close())
    return store
  }
  const put = (store, ...record) =>
    store.transact('any', async (transaction) => transaction.put(things, ...record))

  test('transactions under one lock lose no update', async () => {
    const store = await open()
    const count = () =>
      store.transact('counter', async (transaction) => {
        const next = ((await transaction.get(things, 'n')) ?? 0) + 1
        transaction.put(things, 'n', next)
        return next
      })
    expect(new Set(await Promise.all(Array.from({ length: 500 }, count))).size).toBe(500)
    expect(await store.get(things, 'n')).toBe(500)
  })

  test('a transaction that throws writes nothing, and gives its locks back', async () => {
    const store = await open()
    const failing = store.transact('other', async (transaction) => {
      await transaction.lock('any')
      transaction.put(things, 'half', 1)
      throw new Error('no')
    })
    await expect(failing).rejects.toThrow('no')
    await put(store, 'next', 2)
    expect(await all(store)).toEqual([['next', 2]])
  })

  test('a table or a prefix holds nothing of one whose name it begins', async () => {
    const store = await open()
    await store.transact('any', async (transaction) => {
      for (const key of ['a/1', 'a/2', 'ab/1']) transaction.put(things, key, key)
      transaction.put(table('things'), 'a/3', 'stray')
    })
    expect((await all(store, things, 'a/')).map(([key]) => key)).toEqual(['a/1', 'a/2'])
    expect(await all(store)).toHaveLength(3)
  })

  test('any writes and sweeps leave what a plain map would hold, inside a transaction and after it', async () => {
    const store = await open()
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
        })
        const due = [...model].filter(([, { expires }]) => expires <= now)
        for (const [name] of due) model.delete(name)
        expect(await store.sweep(now)).toBe(due.length)
        expect(await all(store)).toEqual(expected())
      }),
    )
  })

  test('a sweep goes through many pages, and remembers how far it got', async () => {
    const store = await open()
    await store.transact('any', async (transaction) => {
      for (let n = 1; n <= 1300; n++) transaction.put(things, `${n}`, n, n)
    })
    expect(await store.sweep(1200)).toBe(1200)
    expect(await store.sweptUntil()).toBe(1200)
    expect(await all(store)).toHaveLength(100)
  })

  test('a clock that leaps a year ahead sweeps one day', async () => {
    const store = await open()
    await put(store, 'soon', 1, 11 * DAY)
    await put(store, 'later', 2, 12 * DAY)
    await sweepCautiously(store, 10 * DAY)
    await sweepCautiously(store, 375 * DAY)
    expect(await all(store)).toEqual([['later', 2]])
  })
})
