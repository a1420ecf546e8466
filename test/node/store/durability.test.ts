import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { expect, test } from 'vitest'
import { openLevelStore } from '../../../node/store/level.ts'
import { LocalStore } from '../../../node/store/local-store.ts'
import { MemoryEngine } from '../../../node/store/memory.ts'
import { about } from '../../../node/store/rows.ts'
import { table } from '../../../node/store/store.ts'
import { ROOT, scratchFolder } from '../../support/cli.ts'
import { smallDisk } from '../../support/small-disk.ts'

const things = table('thing')
const put = (store, key, value) =>
  store.transact(key, async (transaction) => transaction.put(things, key, value))

/** An engine whose writes wait for the test. */
function heldEngine() {
  const engine = new MemoryEngine()
  const writes = []
  const write = engine.write.bind(engine)
  engine.write = (changes) =>
    new Promise((resolve, fail) =>
      writes.push({ size: changes.size, fail, finish: () => resolve(write(changes)) }),
    )
  return { store: new LocalStore(engine), writes }
}

test('transactions that come during one write share the next, and none is answered before its own', async () => {
  const { store, writes } = heldEngine()
  const answered = []
  const all = Array.from({ length: 50 }, (_, n) => put(store, `${n}`, n).then(() => answered.push(n)))
  await expect.poll(() => writes).toHaveLength(1)
  expect([answered, await store.get(things, '0')]).toEqual([[], undefined])
  writes[0].finish()
  await expect.poll(() => writes).toHaveLength(2)
  expect(answered).toEqual([0])
  writes[1].finish()
  await Promise.all(all)
  expect(writes.map(({ size }) => size)).toEqual([1, 49])
})

test('a transaction that read a write which then failed fails too', async () => {
  const { store, writes } = heldEngine()
  const first = put(store, 'key', 'never durable')
  const reader = store.transact('key', (transaction) => transaction.get(things, 'key'))
  await expect.poll(() => writes).toHaveLength(1)
  writes[0].fail(new Error('disk'))
  expect((await Promise.allSettled([first, reader])).map(({ status }) => status)).toEqual([
    'rejected',
    'rejected',
  ])
})

test('kill -9 loses no answered transaction, and leaves none half done', async () => {
  const path = join(scratchFolder(), 'store')
  const writer = `
    import { openLevelStore } from './dist/node/store/level.js'
    const store = await openLevelStore(process.argv[1])
    const things = { name: 'thing' }
    const count = async (transaction) => {
      const next = ((await transaction.get(things, 'left')) ?? 0) + 1
      for (const key of ['left', 'right']) transaction.put(things, key, next)
      return next
    }
    for (let n = 0; n < 16; n++) (async () => { for (;;) console.log(await store.transact('count', count)) })()`
  for (const linesBeforeKill of [1, 70, 333]) {
    const child = spawn(process.execPath, ['--input-type=module', '-e', writer, path], { cwd: ROOT })
    const ended = once(child, 'exit')
    const answered = []
    for await (const line of createInterface(child.stdout)) {
      if (answered.push(Number(line)) === linesBeforeKill) child.kill('SIGKILL')
    }
    expect(await ended).toEqual([null, 'SIGKILL'])
    const store = await openLevelStore(path)
    const [left, right] = [await store.get(things, 'left'), await store.get(things, 'right')]
    await store.close()
    expect(left).toBeGreaterThanOrEqual(Math.max(...answered))
    expect(right).toBe(left)
  }
})

test('a full disk is a storage fault, and afterwards the store goes on with nothing lost', async (context) => {
  const folder = scratchFolder()
  const disk = smallDisk(context, folder)
  const store = await openLevelStore(join(folder, 'store'))
  await put(store, 'before', 1)
  disk.fill()
  for (const key of ['during', 'still']) {
    await expect(put(store, key, 'x'.repeat(50_000))).rejects.toMatchObject({ reason: 'storage' })
  }
  disk.empty()
  await put(store, 'after', 2)
  await store.close()
  const reopened = await openLevelStore(join(folder, 'store'))
  expect(await reopened.range(things, { limit: 9 })).toEqual([
    ['after', 2],
    ['before', 1],
  ])
  await reopened.close()
})

test('a store that is opened again finds every table, however their names sort', async () => {
  const path = join(scratchFolder(), 'store')
  const tables = ['a', 'a-b', 'a.b', 'a0', 'ab', 'z'].map(table)
  const store = await openLevelStore(path)
  for (const one of tables) {
    expect([await store.get(one, '~'), await store.range(one, { limit: 1 })]).toEqual([undefined, []])
    await store.transact('all', async (transaction) => transaction.put(one, '~', one.name))
  }
  await store.close()
  const again = await openLevelStore(path)
  for (const one of tables) {
    expect(await again.get(one, '~')).toBe(one.name)
    expect(await again.range(one, { limit: 2 })).toEqual([['~', one.name]])
  }
  await again.close()
})

test('a store records its format, and one from a later release is refused', async () => {
  const path = join(scratchFolder(), 'store')
  const store = await openLevelStore(path)
  expect(await store.get(about, 'format')).toBe(2)
  await expect(openLevelStore(path)).rejects.toThrow('is in use. Is this node already running?')
  await store.transact('format', async (transaction) => transaction.put(about, 'format', 3))
  await store.close()
  await expect(openLevelStore(path)).rejects.toThrow('has format 3, and this release reads 2')
})
