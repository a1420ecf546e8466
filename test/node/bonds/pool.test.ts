import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { appraise, isPoolBacking } from '../../../bonds/bond.ts'
import { checkBoundStamp, POOL } from '../../../bonds/bound-stamp.ts'
import { Guests } from '../../../node/bonds/guests.ts'
import { suspendAfterRestore } from '../../../node/bonds/wallet/suspension.ts'
import { memoryStore } from '../../../node/store/memory.ts'
import { Isp, MONDAY, network, stampFor } from '../../support/isps.ts'

const [ANN, EVE] = ['ann@a.test', 'eve@a.test']
let time
let a
let b

beforeEach(async () => {
  time = { now: MONDAY }
  a = await Isp.create('a.test', time, { poolLimits: { atRisk: 3, lost: 2 } })
  b = await Isp.create('b.test', time)
})

const idOf = (arrival) => must(arrival).header.pledge.id
const isPooled = (arrival) => isPoolBacking(must(arrival).header.backing)

async function released(arrival) {
  must(await b.ledger.release(must(arrival)))
  await b.deliverReleases(a)
  return arrival
}

async function revoked(arrival) {
  must(await b.ledger.revoke(must(arrival)))
  await b.deliver(a)
}

test('one pool bond pays for one sender after another, until it is revoked', async () => {
  await a.addPoolBonds(1)
  const first = await released(await a.writePooled(b, ANN))
  const second = must(await a.writePooled(b, EVE))
  expect(second.header.pledge).toMatchObject({ bond: first.header.pledge.bond, releases: [{}] })
  expect(await b.ledger.receive(second)).toBeUndefined()
  expect(await a.writePooled(b, ANN)).toEqual({
    reason: 'no-free-bond',
    detail: 'ann@a.test has no free bond, and the pool is empty',
  })
  await revoked(second)
  time.now += 7 * DAY
  expect(await a.ledger.pool.balance()).toEqual({ free: 0, inUse: 0, revoked: 1, expired: 0 })
})

test('a pool bond pays for no sender whose domain does not publish its key', async () => {
  await a.addPoolBonds(1)
  expect((await b.ledger.receive(must(await a.writePooled(b, 'ceo@c.test')))).reason).toBe('unknown-key')
})

test("the pool pays first, the user's own bonds after it, and only they for a receiver who takes no others", async () => {
  await a.addPoolBonds(10)
  for (const _ of [1, 2]) await a.addBond()
  expect(isPooled(await a.write(b))).toBe(false)
  const answers = await Promise.all([1, 2, 3, 4].map(() => a.writePooled(b)))
  expect(answers.map(isPooled)).toEqual([true, true, true, false])
  expect((await a.writePooled(b)).detail).toContain('the limit of 3 pool bonds at risk')
  expect(await a.balance()).toMatchObject({ free: 0, inUse: 2 })
  expect(isPooled(await a.writePooled(b, ANN))).toBe(true)
  time.now += 2 * DAY + HOUR
  expect(isPooled(await a.writePooled(b))).toBe(true)
})

test('a receiver who releases everything and then revokes it cannot help one account to more than its share', async () => {
  await a.addPoolBonds(20)
  const sent = []
  while ((await a.ledger.pool.countFree(EVE, 1)) > 0) sent.push(await released(await a.writePooled(b, EVE)))
  expect((await a.writePooled(b, EVE)).reason).toBe('no-free-bond')
  expect(sent).toHaveLength(15)
  for (const arrival of sent) await revoked(arrival)
  expect(await a.ledger.pool.balance()).toMatchObject({ free: 17, revoked: 3 })
})

test('a user who has lost too many gets none for a year', async () => {
  await a.addPoolBonds(5)
  for (const _ of [1, 2]) await revoked(await a.writePooled(b, EVE))
  time.now += 364 * DAY
  await a.addPoolBonds(1)
  expect((await a.writePooled(b, EVE)).detail).toContain('has lost 2 pool bonds')
  expect(await a.ledger.pool.countFree(EVE, 1)).toBe(0)
  time.now += DAY
  await a.ledger.domainStamps.add(await stampFor(a.signer, a.domain, { now: time.now }))
  expect(isPooled(await a.writePooled(b, EVE))).toBe(true)
})

test('a late revocation counts against the user who earned it, and not against the next', async () => {
  await a.addPoolBonds(1)
  const spam = await released(await a.writePooled(b, EVE))
  must(await a.writePooled(b, ANN))
  await revoked(spam)
  expect(await a.ledger.pool.shareOf(EVE)).toMatchObject({ atRisk: 0, lost: 1 })
  expect(await a.ledger.pool.shareOf(ANN)).toMatchObject({ atRisk: 0, lost: 0 })
})

test('a retry is given its pledge again, at the limit or at the same moment, and whichever kind it was', async () => {
  await a.addBond()
  const own = await a.writePooled(b, a.user, '<own>')
  await a.addPoolBonds(9)
  expect(idOf(await a.writePooled(b, a.user, '<own>'))).toBe(idOf(own))
  const sent = await Promise.all(
    ['<1>', '<1>', '<2>', '<3>', '<1>'].map((id) => a.writePooled(b, a.user, id)),
  )
  expect(new Set(sent.map(idOf)).size).toBe(3)
  a.restart()
  expect(idOf(await a.writePooled(b, a.user, '<1>'))).toBe(idOf(sent[0]))
  // The receiver has gone back to a release that takes none.
  expect((await a.write(b, '<1>')).reason).toBe('no-free-bond')
})

test('a pool bond pledged twice convicts its origin', async () => {
  const [stamp] = await a.addPoolBonds(1)
  const first = must(await a.writePooled(b, ANN))
  a.restart(memoryStore())
  must(await a.ledger.domainStamps.add(a.domainStamp))
  must(await a.ledger.pool.add(stamp))
  expect(await b.ledger.receive(first)).toBeUndefined()
  expect((await b.ledger.receive(must(await a.writePooled(b, EVE)))).reason).toBe('in-use')
  expect(b.said.at(-1).kind).toBe('conviction')
})

test('a suspension stops the pool too', async () => {
  await a.addPoolBonds(1)
  await suspendAfterRestore(a.context.store, time.now)
  expect((await a.writePooled(b)).reason).toBe('suspended')
})

test('a pool stamp for another key, or of too little worth, is refused with the cause', async () => {
  const add = async (made) => a.ledger.pool.add(await made)
  expect(await add(stampFor(b.signer, POOL))).toMatchObject({
    reason: 'wrong-key',
    detail: expect.stringContaining("the pool stamp is not bound to the ISP's key"),
  })
  expect(await add(stampFor(a.signer, POOL, { bits: 3 }))).toMatchObject({
    reason: 'weak',
    detail: expect.stringContaining('worth 3 bits, and this network asks for 4'),
  })
})

test('no stamp has two roles, whatever it is worth', async () => {
  const roles = { user: ANN, domain: a.domain, pool: POOL }
  for (const [made, resource] of Object.entries(roles)) {
    const stamp = await stampFor(a.signer, resource, { bits: 6 })
    for (const role of Object.keys(roles)) {
      const { reason } = await checkBoundStamp(network, a.signer.key, role, stamp, MONDAY)
      expect(reason).toBe(role === made ? undefined : 'wrong-resource')
    }
  }
  const backing = { kind: 'stamp', stamp: await stampFor(a.signer, POOL) }
  for (const taken of [
    appraise(network, a.signer.key, backing, MONDAY),
    a.ledger.wallet.add(backing),
    new Guests(a.context, { messagesPerBond: 5, share: 0, bondSeconds: 700 }).add(backing),
  ])
    expect((await taken).reason).toBe('wrong-resource')
})
