import { beforeEach, expect, test } from 'vitest'
import { Fault } from '../../../base/fault.ts'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { conflict } from '../../../bonds/conflict.ts'
import { mint } from '../../../minting/mint.ts'
import { endAlarm, raiseAlarm, suspendAfterRestore } from '../../../node/bonds/wallet/suspension.ts'
import { prepareAfterRollback } from '../../../node/operations/backup/restore.ts'
import { migrate } from '../../../node/operations/migrations.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { about } from '../../../node/store/rows.ts'
import { table } from '../../../node/store/store.ts'
import { copyOf, Isp, MONDAY, network } from '../../support/isps.ts'

let time, a, b
beforeEach(async () => {
  time = { now: MONDAY }
  ;[a, b] = await Promise.all([Isp.create('a.test', time), Isp.create('b.test', time)])
})

const put = (name, key, value) =>
  a.context.store.transact(undefined, async (transaction) => transaction.put(name, key, value))

/** Starts this version on the store. */
async function start({ format } = {}) {
  if (format) await put(about, 'format', format)
  await migrate({ ...a.context, keys: { former: [] }, maxMegabytes: 1 })
  await a.ledger.pool.readGeneration()
}

async function mintForPool() {
  await a.ledger.pool.readGeneration()
  const stamp = await mint(a.ledger.pool.order())
  must(await a.ledger.pool.add(stamp))
  return stamp
}

/** What the first build of 0.1.0 does. */
const FIRST_BUILD = {
  restore: () => suspendAfterRestore(a.context.store, time.now),
  'wallet resume': () => raiseAlarm(a.context, 'a test', Infinity).then(() => endAlarm(a.context)),
}

/** What the second does, on a store with no pool bond. */
async function restoreBySecondBuild() {
  await put(table('pool-generation'), 'current', 'abcdef123456')
  await FIRST_BUILD.restore()
}

async function freeAfterUpgrade() {
  await start({ format: 1 })
  time.now += 7 * DAY
  return (await a.ledger.pool.balance()).free
}

test.for([1, undefined])(
  'a store of format %s takes no stamp that was minted for one in its place',
  async (format) => {
    const before = format ? await copyOf(a.context.store) : memoryStore()
    await start({ format })
    const stamp = await mintForPool()
    await start()
    expect(await a.ledger.pool.add(stamp)).toMatchObject({ added: false })
    a.restart(before)
    await start({ format })
    expect((await a.ledger.pool.add(stamp)).reason).toBe('wrong-resource')
  },
)

test('an upgraded pool is kept, and its bonds can be surrendered', async () => {
  await a.addPoolBonds(2)
  expect(await freeAfterUpgrade()).toBe(2)
  must(await b.ledger.revoke(must(await a.writePooled(b))))
  const [parcel] = await b.ledger.revocations.outbox.waitingFor(a.signer.key, 1)
  expect(await a.ledger.revocations.surrender(parcel)).toHaveProperty('after')
})

test.for(Object.keys(FIRST_BUILD))(
  "a pool that outlived the first build's %s is given up",
  async (command) => {
    await a.addPoolBonds(2)
    await FIRST_BUILD[command]()
    expect(await freeAfterUpgrade()).toBe(0)
  },
)

test("so is one that had a generation, though a pool that has been used since the second build's restore is kept", async () => {
  await restoreBySecondBuild()
  time.now += HOUR
  await mintForPool()
  time.now += 7 * DAY
  must(await a.writePooled(b))
  const backup = await copyOf(a.context.store)
  expect(await freeAfterUpgrade()).toBe(1)
  a.restart(backup)
  await FIRST_BUILD.restore()
  expect(await freeAfterUpgrade()).toBe(0)
})

test("so is one that had a generation, and was minted on the day of the first build's restore", async () => {
  await restoreBySecondBuild()
  time.now += 7 * DAY
  await mintForPool()
  time.now += HOUR
  await FIRST_BUILD.restore()
  expect(await freeAfterUpgrade()).toBe(0)
})

test("a pool that was minted well after the first build's restore is kept", async () => {
  await FIRST_BUILD.restore()
  time.now += 7 * DAY
  await mintForPool()
  expect(await freeAfterUpgrade()).toBe(1)
})

test.for([
  ['ahead for one message', 7 * DAY, 0, 'before'],
  ['ahead for one message', 7 * DAY, 0, 'after'],
  ['behind at the restore', 0, -7 * DAY, 'before'],
])(
  'a clock that is %s (%i, %i) makes no conflict for a bond from %s the backup',
  async ([, ahead, behind, added]) => {
    const stamp = await a.addBond()
    const backup =
      added === 'before' ? await copyOf(a.context.store) : (await Isp.create('a.test', time)).context.store
    time.now = MONDAY + ahead
    const early = must(await a.write(b)).header.pledge
    // The second restore has only the first one's store to learn from.
    for (const store of [await copyOf(backup), backup]) {
      await prepareAfterRollback(store, MONDAY + behind, undefined, a.context.store)
      a.restart(store)
    }
    await a.addBond(stamp)
    time.now = early.window.from + HOUR
    expect((await a.write(b)).reason).toBe('no-free-bond')
    time.now = early.window.until + HOUR
    expect(conflict(network, early, must(await a.write(b)).header.pledge)).toBe(false)
  },
)

test('a restore does not end an earlier wait sooner, nor fail on an old store that cannot be read', async () => {
  const end = await prepareAfterRollback(a.context.store, MONDAY)
  expect(await prepareAfterRollback(memoryStore(), MONDAY - 7 * DAY, undefined, a.context.store)).toBe(end)
  const fail = () => Promise.reject(new Fault('storage', 'damaged'))
  expect(await prepareAfterRollback(memoryStore(), MONDAY, undefined, { get: fail, range: fail })).toBe(end)
})
