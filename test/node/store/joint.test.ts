import { execFileSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, test, vi } from 'vitest'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { LOCK_ORDER, TABLES } from '../../../node/store/catalogue.ts'
import { jointly } from '../../../node/store/joint.ts'
import { syncs } from '../../../node/store/level.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { table } from '../../../node/store/store.ts'
import { FORGER, gistOf, note, startIsps } from '../mail/support.ts'

const counts = table('count')
const raise = (writer, lock, done = () => {}) =>
  writer.transact(lock, async (transaction) => {
    transaction.put(counts, lock, ((await transaction.get(counts, lock)) ?? 0) + 1)
    transaction.afterCommit(done)
  })

test('joint transactions that want their locks in opposite orders all commit, each once', async () => {
  const [store, done] = [memoryStore(), vi.fn()]
  const orders = [
    ['register/a', 'register/b', 'spool'],
    ['spool', 'register/b', 'register/a'],
  ]
  await Promise.all(
    Array.from({ length: 20 }, (_, n) =>
      jointly(store, async (joint) => {
        for (const lock of orders[n % 2]) await raise(joint, lock, done)
      }),
    ),
  )
  expect(await store.range(counts, { limit: 9 })).toEqual(orders[0].map((lock) => [lock, 20]))
  expect(done).toHaveBeenCalledTimes(60)
})

test('a part that fails undoes the whole, even if its caller goes on', async () => {
  const [store, done] = [memoryStore(), vi.fn()]
  const committing = jointly(store, async (joint) => {
    await raise(joint, 'register/a', done)
    await joint.transact('spool', () => Promise.reject(new Error('no room'))).catch(() => {})
  })
  await expect(committing).rejects.toThrow('no room')
  expect([await store.get(counts, 'register/a'), done.mock.calls]).toEqual([undefined, []])
})

test('a message costs one synced write, held or paid for in either direction, and none with no postage', async () => {
  const { a, b } = await startIsps({ a: {}, b: { toll: { share: 1 }, policy: { fail: 'hold' } } })
  await a.addBonds(9, POOL)
  const carry = async (to) => {
    const { login: _, ...sent } = await a.send({ to })
    return sent
  }
  const first = await carry([b.user])
  expect(gistOf(await b.pass(first))).toBe('pass bond')
  // The nodes also write for themselves now and then, so it is the least of several that counts.
  async function least(prepare, pass) {
    const seen = []
    for (let n = 0; n < 3; n++) {
      const [message, before] = [await prepare(), syncs.count]
      await pass(message)
      seen.push(syncs.count - before)
    }
    return Math.min(...seen)
  }
  expect({
    bonding: await least(() => [b.user], carry),
    checking: await least(() => carry([b.user]), b.pass),
    held: await least(
      () => note({ more: [['POE-Bond', 'nonsense']] }),
      (forged) => b.pass(forged, FORGER),
    ),
    leaving: await least(() => ['reader@out.test'], carry),
    arriving: await least(note, b.pass),
  }).toEqual({ bonding: 1, checking: 1, held: 1, leaving: 0, arriving: 0 })
  expect(await b.copies()).toHaveLength(3)
})

test('the catalogue names each table and each kind of lock once, and no table that the source has not', () => {
  const { retired, ...live } = TABLES
  const names = Object.values(live).flat()
  for (const list of [[...names, ...retired], LOCK_ORDER]) expect(list).toEqual([...new Set(list)])
  const source = execFileSync(
    'grep',
    ['-rh', '--exclude=catalogue.ts', "'", join(import.meta.dirname, '../../../node')],
    { maxBuffer: 2 ** 26 },
  ).toString()
  expect(names.filter((name) => !source.includes(`'${name.replace(/^outbox-/, '')}'`))).toEqual([])
  expect(retired.filter((name) => source.includes(`'${name}'`))).toEqual([])
})

test('work that wants new locks out of order each time is given up, and writes nothing', async () => {
  const store = memoryStore()
  let run = 0
  const work = async (joint) => {
    for (const lock of [`quota/z${++run}`, `quota/a${run}`]) await raise(joint, lock)
  }
  await expect(jointly(store, work)).rejects.toThrow(/new locks/)
  expect(await store.range(counts, { limit: 9 })).toEqual([])
})
