import fc from 'fast-check'
import { expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { signRelease } from '../../../bonds/pledge.ts'
import { windowFrom } from '../../../bonds/window.ts'
import { holdingsOf, saveHolding, stateOf } from '../../../node/bonds/wallet/holdings.ts'
import { OwnedBonds } from '../../../node/bonds/wallet/owned-bonds.ts'
import { LocalStore } from '../../../node/store/local-store.ts'
import { MemoryEngine } from '../../../node/store/memory.ts'
import { Isp, MONDAY, sha256 } from '../../support/isps.ts'
import { upgrade } from '../../support/upgrade.ts'

const MIDNIGHT = MONDAY - 9 * HOUR

class CountingEngine extends MemoryEngine {
  rowsRead = 0
  get(key) {
    this.rowsRead++
    return super.get(key)
  }
}

async function setUp(owner = 'user@a.test') {
  const time = { now: MONDAY }
  const engine = new CountingEngine()
  const poolLimits = { atRisk: 1e6, lost: 1e6 }
  const a = await Isp.create('a.test', time, { store: new LocalStore(engine), poolLimits })
  const b = await Isp.create('b.test', time)
  let made = 0
  const holding = (days) => ({
    ...{ id: sha256(`${made++}`), owner, expires: MIDNIGHT + days * DAY, isp: a.signer.key },
    ...{ backing: { kind: 'stamp', stamp: '' }, revoked: false, uses: [] },
  })
  return {
    ...{ a, b, time, engine, holding },
    write: () => (owner === POOL ? a.writePooled(b) : a.write(b)),
    balance: () => (owner === POOL ? a.ledger.pool.balance() : a.balance()),
    /** Each with this many days to live. */
    add: (lives) =>
      OwnedBonds.edit(a.context, owner, async (bonds) => {
        const inLockOrder = lives.map((days) => holding(days)).sort((a, b) => (a.id < b.id ? -1 : 1))
        for (const one of inLockOrder) must(await bonds.add(one, a.signer.key, time.now))
      }),
    /** As a release that keeps no tally writes. */
    saveUntallied: (...pairs) =>
      a.context.store.transact('old', async (transaction) => {
        for (const [before, after] of pairs) saveHolding(transaction, before, after)
      }),
  }
}

test.each([
  ['a wallet', 'user@a.test', false],
  ['a wallet from before tallies', 'user@a.test', true],
  ['the pool', POOL, false],
])(
  'a pledge and a balance read no more rows for all the bonds near expiry or in use in %s',
  async (_, owner, isOld) => {
    async function rowsReadAt(size) {
      const { a, time, engine, holding, add, saveUntallied, write, balance } = await setUp(owner)
      const lives = [...Array(size).fill(10), ...Array(size / 10 + 1).fill(300)]
      if (isOld) await saveUntallied(...lives.map((days) => [undefined, holding(days)]))
      else await add(lives)
      await upgrade(a.context)
      time.now += 9 * DAY
      engine.rowsRead = 0
      must(await write())
      const first = engine.rowsRead
      for (let sent = 0; sent < size / 10; sent++) must(await write())
      engine.rowsRead = 0
      expect((await write()).reason).toBe('no-free-bond')
      expect(await balance()).toEqual({ free: 0, inUse: size / 10 + 1, revoked: 0, expired: size })
      return [first, engine.rowsRead]
    }
    const small = await rowsReadAt(100)
    expect(await rowsReadAt(3000)).toEqual(small)
    expect(Math.max(...small)).toBeLessThan(30)
  },
)

test('what a host that keeps no tally does to a large wallet is noticed, and no bond is pledged twice', async () => {
  const { a, holding, add, saveUntallied, write } = await setUp()
  await add(Array(70).fill(100))
  const use = { id: sha256('pledge'), receiver: a.signer.key, window: windowFrom(MONDAY) }
  const held = []
  for await (const one of holdingsOf(a.context.store, a.user)) held.push(one)
  await saveUntallied(...held.slice(0, 69).map((one) => [one, { ...one, uses: [use] }]))
  expect((await write()).header.pledge.bond).toBe(held[69].id)
  expect((await write()).reason).toBe('no-free-bond')
  const added = holding(100)
  await saveUntallied([undefined, added])
  await upgrade(a.context)
  expect((await write()).header.pledge.bond).toBe(added.id)
  expect(await a.balance()).toMatchObject({ free: 0, inUse: 71 })
})

const step = fc.tuple(
  fc.constantFrom('add', 'pledge', 'release', 'revoke', 'wait'),
  fc.integer({ min: 1, max: 40 }),
)

test.each(['user@a.test', POOL])('the tally of %s says what reading every bond would', async (owner) => {
  const check = async (steps) => {
    const { a, b, time, add, write, balance } = await setUp(owner)
    const { store } = a.context
    await add(Array.from({ length: 70 }, (_, index) => 3 + (index % 9)))
    const pledges = []
    for (const [action, size] of steps) {
      const { free } = await balance()
      if (action === 'add') await add([Math.ceil((time.now - MIDNIGHT) / DAY) + 4 + (size % 8)])
      if (action === 'wait') time.now += size * 2 * HOUR
      if (action === 'pledge') {
        const answers = await Promise.all(Array.from({ length: size }, write))
        const made = answers.filter((answer) => !(answer instanceof Refusal))
        expect(made).toHaveLength(Math.min(size, free))
        pledges.push(...made.map(({ header }) => header.pledge))
      }
      for (const { bond, id } of pledges.slice(-size)) {
        if (action === 'release')
          await a.ledger.wallet.release(bond, signRelease(a.context.network, b.signer, id))
        if (action === 'revoke' && id < '4') await a.ledger.wallet.revoke(bond)
      }
      const counted = { free: 0, inUse: 0, revoked: 0, expired: 0 }
      for await (const one of holdingsOf(store, owner)) counted[stateOf(one, time.now)]++
      expect(await balance()).toEqual(counted)
    }
  }
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 20 }), check), {
    seed: 17,
    numRuns: 15,
  })
})
