import fc from 'fast-check'
import { expect, test } from 'vitest'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { conflict } from '../../../bonds/conflict.ts'
import { signRelease } from '../../../bonds/pledge.ts'
import { signRevocation } from '../../../bonds/statement.ts'
import { signDirectRevocation } from '../../../bonds/surrender.ts'
import { mint } from '../../../minting/mint.ts'
import { raiseAlarm } from '../../../node/bonds/wallet/suspension.ts'
import { prepareAfterRollback } from '../../../node/operations/backup/restore.ts'
import { copyOf, Isp, MONDAY, network, signerFor } from '../../support/isps.ts'

const RECEIVER = { user: 'user@b.test', signer: signerFor('b.test') }

const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const which = fc.nat(7)
const STEPS = fc.array(
  fc.oneof(
    step(8, 'pledge'),
    step(6, 'release', { which }),
    step(5, 'revoke directly', { which, whilePledging: fc.boolean() }),
    step(1, 'revoke by gossip', { which }),
    step(2, 'crash', { atWrite: fc.nat(4), afterIt: fc.boolean() }),
    step(2, 'back up'),
    step(2, 'restore', { which, unannounced: fc.boolean() }),
    step(3, 'mint'),
    step(2, 'deposit again'),
    step(1, 'sweep'),
    step(4, 'step the clock', { by: fc.integer({ min: -3 * DAY, max: 5 * DAY }) }),
    step(2, 'wait', { by: fc.constantFrom(1, HOUR, 5 * DAY) }),
    step(1, 'leap', { to: fc.constantFrom(0, 362, 420) }),
  ),
  { minLength: 20, maxLength: 70, size: 'max' },
)

class Crash extends Error {}

/** A store that can be made to fail at a later transaction, just before or just after that commits, and at all that follow. */
function fragile(store) {
  const fuse = { left: Infinity, afterIt: false }
  const transact = async (lock, work) => {
    const turn = fuse.left--
    if (turn < 0 || (turn === 0 && !fuse.afterIt)) throw new Crash()
    const result = await store.transact(lock, work)
    if (turn === 0) throw new Crash()
    return result
  }
  const bound = (value) => (typeof value === 'function' ? value.bind(store) : value)
  return Object.assign(fuse, {
    inner: store,
    store: new Proxy(store, { get: (_, name) => (name === 'transact' ? transact : bound(store[name])) }),
  })
}

/** Puts an honest origin through these steps, and returns all that it let out. */
async function live(steps) {
  const time = { now: MONDAY }
  const isp = await Isp.create('a.test', time, { poolLimits: { atRisk: 2, lost: Infinity } })
  const stamps = await isp.addPoolBonds(3)
  const backups = [await copyOf(isp.context.store)]
  const out = { headers: [], surrenders: [], restores: 0 }
  let disk
  const start = (store) => {
    disk = fragile(store)
    isp.restart(disk.store)
  }
  start(isp.context.store)

  const pledge = async () => {
    const written = await isp.writePooled(RECEIVER)
    if (!(written instanceof Refusal)) out.headers.push(written.header)
  }
  const revoke = async ({ pledge }) => {
    // However late it comes, a receiver can date it inside the window.
    const terms = { pledge, at: pledge.window.from, cause: 'spam' }
    const answer = await isp.ledger.revocations.surrender(
      signDirectRevocation(network, RECEIVER.signer, terms),
    )
    if (!(answer instanceof Refusal)) out.surrenders.push(answer)
  }
  const actions = {
    pledge,
    release: (_, { pledge }) =>
      isp.ledger.wallet.release(pledge.bond, signRelease(network, RECEIVER.signer, pledge.id)),
    async 'revoke directly'({ whilePledging }, header) {
      const results = await Promise.allSettled([revoke(header), whilePledging && pledge()])
      for (const { reason } of results) if (reason) throw reason
    },
    'revoke by gossip': (_, header) =>
      isp.ledger.hear(signRevocation(network, RECEIVER.signer, header, header.pledge.window.from)),
    crash: ({ atWrite, afterIt }) => Object.assign(disk, { left: atWrite, afterIt }),
    'back up': async () => backups.push(await copyOf(disk.inner)),
    async restore({ which, unannounced }) {
      const store = await copyOf(backups.at(which % backups.length))
      if (!unannounced) await prepareAfterRollback(store, time.now)
      start(store)
      out.restores++
      if (!unannounced) return
      // A folder that was copied back by hand is found out by the alarm.
      await raiseAlarm(isp.context, 'a pledge was heard of', Infinity)
      await isp.ledger.resume()
    },
    async mint() {
      await isp.ledger.pool.readGeneration()
      stamps.push(await mint(isp.ledger.pool.order()))
      await isp.ledger.pool.add(stamps.at(-1))
    },
    async 'deposit again'() {
      await isp.ledger.domainStamps.add(isp.domainStamp)
      for (const stamp of stamps) await isp.ledger.pool.add(stamp)
    },
    sweep: () => disk.inner.sweep(time.now),
    'step the clock': ({ by }) => (time.now += by),
    wait: ({ by }) => (time.now += by),
    leap: ({ to }) => (time.now = MONDAY + to * DAY),
  }
  for (const step of steps) {
    const header = out.headers.at(-1 - (step.which % out.headers.length))
    if (/^re(lease|voke)/.test(step.kind) && !header) continue
    try {
      await actions[step.kind](step, header)
    } catch (error) {
      if (!(error instanceof Crash)) throw error
      start(disk.inner)
    }
  }
  return out
}

test('no order of surrenders, late revocations, crashes, restores and clock steps convicts an honest ISP', async () => {
  const seen = { surrenders: 0, pledgesAfterBoth: 0 }
  await fc.assert(
    fc.asyncProperty(STEPS, async (steps) => {
      const { headers, surrenders, restores } = await live(steps)
      const pledges = headers.map(({ pledge }) => pledge)
      for (const pledge of pledges)
        expect([...pledges, ...surrenders].filter((other) => conflict(network, pledge, other))).toEqual([])
      seen.surrenders += surrenders.length
      if (restores > 0 && surrenders.length > 0)
        seen.pledgesAfterBoth += headers.filter(({ backing }) => backing.stamp.includes(';pool=')).length
    }),
    { numRuns: Number(process.env.RUNS ?? 200) },
  )
  // An ISP that never surrendered, or never pledged again after a restore, would pass too.
  expect(seen.surrenders).toBeGreaterThan(200)
  expect(seen.pledgesAfterBoth).toBeGreaterThan(20)
})
