import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { endAlarm } from '../../../node/bonds/wallet/suspension.ts'
import { Isp, MONDAY, pledgeBy, sha256, stampFor } from '../../support/isps.ts'

let time
let a
let b
let stamp

beforeEach(async () => {
  time = { now: MONDAY }
  a = await Isp.create('a.test', time)
  b = await Isp.create('b.test', time)
  stamp = await a.addBond()
})

const only = (state) => ({ free: 0, inUse: 0, revoked: 0, expired: 0, [state]: 1 })

async function released(arrival) {
  must(await b.ledger.release(must(arrival)))
  await b.deliverReleases(a)
  return arrival
}

test('silence frees a bond one hour after its window', async () => {
  const { header } = await a.write(b)
  time.now = header.pledge.window.until + HOUR - 1
  expect(await a.balance()).toEqual(only('inUse'))
  expect((await a.write(b)).reason).toBe('no-free-bond')
  time.now++
  expect(await a.balance()).toEqual(only('free'))
  expect((await a.write(b)).header.pledge).toMatchObject({ bond: header.pledge.bond, releases: [] })
})

test('a released bond is free at once, until a pledge would have to carry five releases', async () => {
  for (const carried of [0, 1, 2, 3, 4]) {
    expect((await released(await a.write(b))).header.pledge.releases).toHaveLength(carried)
    time.now += HOUR
  }
  expect((await a.write(b)).reason).toBe('no-free-bond')
  time.now = MONDAY + 2 * DAY
  expect((await a.write(b)).header.pledge.releases).toHaveLength(4)
})

test('a revocation kills the bond, even after a release and its reuse', async () => {
  const first = await released(await a.write(b))
  await released(await a.write(b))
  must(await b.ledger.revoke(first))
  must(await a.ledger.hear(b.said.at(-1)))
  await a.addBond(stamp)
  expect(await a.balance()).toEqual(only('revoked'))
  expect((await a.write(b)).reason).toBe('no-free-bond')
})

test('a bond is expired once it would not outlast a window, and is then forgotten', async () => {
  time.now = MONDAY + 364 * DAY
  expect(await a.balance()).toEqual(only('expired'))
  await a.context.store.sweep(time.now + 32 * DAY)
  expect((await a.balance()).expired).toBe(0)
})

test('a bond swept away under a wrong clock cannot come back without its pledges', async () => {
  must(await a.write(b))
  await a.context.store.sweep(MONDAY + 420 * DAY)
  expect((await a.ledger.wallet.add({ kind: 'stamp', stamp })).reason).toBe('expired')
})

test('a message submitted again reuses its pledge, and the same words sent afresh do not', async () => {
  await a.addBond()
  const send = async (id) => (await a.write(b, id, sha256('same words'))).header.pledge.id
  const first = await send('<1>')
  a.restart()
  time.now += HOUR
  expect(await send('<1>')).toBe(first)
  expect(await a.balance()).toMatchObject({ free: 1, inUse: 1 })
  expect(await send('<2>')).not.toBe(first)
})

test('a pledge too old to be delivered is not reused', async () => {
  await a.addBond()
  const first = await a.write(b, '<1>')
  time.now += DAY
  const second = await a.write(b, '<1>')
  expect(second.header.pledge.id).not.toBe(first.header.pledge.id)
  expect(await b.ledger.receive(second)).toBeUndefined()
})

test("a stamp for another ISP's key, or with too little work, is no bond", async () => {
  const add = async (made) => (await a.ledger.wallet.add({ kind: 'stamp', stamp: await made })).reason
  expect(await add(stampFor(b.signer, a.user))).toBe('wrong-key')
  expect(await add(stampFor(a.signer, a.user, { bits: 3 }))).toBe('weak')
})

test('a pledge under our key that we never made stops pledging, until a window after the operator resumes', async () => {
  must(await a.ledger.hear({ kind: 'sighting', pledge: pledgeBy(a.signer), domainStamp: a.domainStamp }))
  time.now += 30 * DAY
  a.restart()
  expect(await a.write(b)).toMatchObject({
    reason: 'suspended',
    detail: expect.stringContaining('wallet resume'),
  })
  const resumes = await endAlarm(a.context)
  expect(resumes - time.now).toBeGreaterThan(2 * DAY)
  expect((await a.write(b)).reason).toBe('suspended')
  time.now = resumes
  expect(await a.write(b)).toHaveProperty('header')
})

test('the same words with no message id are a new message, and get a new pledge', async () => {
  const [a, b] = await Promise.all(['a.test', 'b.test'].map((domain) => Isp.create(domain)))
  for (const _ of [1, 2]) await a.addBond()
  const [first, second] = [await a.write(b, ''), await a.write(b, '')]
  expect(first.header.pledge.bond).not.toBe(second.header.pledge.bond)
})

test('a pledge of Thursday is not reused on Friday night, and one of Friday night is on Sunday', async () => {
  await a.addBond()
  const send = async () => (await a.write(b, '<1>')).header.pledge.id
  time.now = MONDAY + 3 * DAY
  const first = await send()
  time.now += 2 * DAY - 12 * HOUR
  const second = await send()
  expect(second).not.toBe(first)
  time.now += 2 * DAY
  expect(await send()).toBe(second)
})
