import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY, HOUR } from '../../../../base/time.ts'
import { announcedShare, causeOf, tollWords } from '../../../../bonds/toll.ts'
import { recentTolls, Toll } from '../../../../node/bonds/toll/toll.ts'
import { beginTollTotals, TollLimit } from '../../../../node/bonds/toll/tolls-paid.ts'
import { Random } from '../../../../simulations/model/random.ts'
import { Isp, MONDAY } from '../../../support/isps.ts'

const DUE = 2 * DAY - HOUR
let time
let a
let b
let toll

beforeEach(async () => {
  time = { now: MONDAY }
  const random = new Random('toll')
  a = await Isp.create('a.test', time, { poolLimits: { atRisk: 1000, lost: 1, tolled: 3 } })
  b = await Isp.create('b.test', time, { random: (length) => random.bytes(length) })
  toll = tollAt(1)
})

const tollAt = (share, options) => new Toll(b.context, b.ledger, { share, ...options })
const revocations = () => b.said.filter(({ kind }) => kind === 'revocation')
const counts = () => recentTolls(b.context.store, time.now)
const reply = (recipient = b.user, sender = a.user) => toll.welcome({ recipient, sender })

async function deliver(recipient = b.user, from = a) {
  await from.addBond()
  const arrival = must(await from.write({ ...b, user: recipient }))
  must(await toll.receive(arrival))
  return arrival
}

/** Ends the windows of all that was sent just now, and returns at the same hour a week later. */
async function lastHour() {
  time.now += DUE
  await toll.collect()
  time.now += 7 * DAY - DUE
}

test('an unanswered bond is taken in the last hour and no sooner, once, whoever restarts or joins in', async () => {
  await deliver()
  time.now += DUE - 1
  await toll.collect()
  expect(revocations()).toEqual([])
  time.now += 60
  b.restart()
  await Promise.all([tollAt(1).collect(), tollAt(1).collect()])
  await tollAt(1).collect()
  expect(revocations().map(causeOf)).toEqual(['toll'])
  expect(await counts()).toMatchObject({ taken: 1, missed: 0 })
  must(await a.ledger.hear(revocations()[0]))
  expect(await a.balance()).toMatchObject({ revoked: 1 })
})

test('a complaint is no toll, even in the very second that one is due, and pays none on top', async () => {
  const arrival = await deliver()
  time.now += DUE
  must(await toll.forfeit(arrival))
  await toll.collect()
  expect(revocations().map(causeOf)).toEqual(['spam'])
  expect(await counts()).toMatchObject({ taken: 0 })
})

test('about the share is taken, and delivering a pledge again draws no second time', async () => {
  toll = tollAt(0.25)
  for (let count = 0; count < 200; count++) {
    const arrival = await deliver()
    for (const _ of [1, 2, 3]) must(await toll.receive(arrival))
  }
  await lastHour()
  expect(revocations().length).toBeGreaterThan(35)
  expect(revocations().length).toBeLessThan(65)
})

test('a check that is not committed draws nothing', async () => {
  await a.addBond()
  must((await toll.check(must(await a.write(b)))).refusal)
  await lastHour()
  expect(revocations()).toEqual([])
})

test('a welcome releases at once, for each +detail of the mailbox, and only what came to it', async () => {
  await deliver('user+shop@b.test')
  const others = await deliver('other@b.test')
  await reply('accomplice@b.test')
  await reply('accomplice@b.test', '@a.test')
  await reply(b.user, 'else@a.test')
  await reply('@c.test')
  expect(await b.ledger.outbox.firstForEachOrigin()).toEqual([])
  await reply()
  await b.deliverReleases(a)
  expect(await a.balance()).toMatchObject({ free: 1, inUse: 1 })
  await lastHour()
  expect(revocations().map(({ pledge }) => pledge.id)).toEqual([others.header.pledge.id])
})

test('an altered copy of a message frees nothing', async () => {
  const arrival = await deliver()
  expect((await toll.refund({ ...arrival, digest: '0'.repeat(64) })).reason).toBe('altered')
  await lastHour()
  expect(revocations()).toHaveLength(1)
})

test('a later reply earns back what that pair paid, once, and for that origin alone', async () => {
  const c = await Isp.create('c.test', time)
  await Promise.all([deliver(), deliver(), deliver('other@b.test')])
  await lastHour()
  await Promise.all([reply(), reply()])
  await reply()
  for (const _ of [1, 2, 3]) await deliver('new@b.test')
  await deliver('new@b.test', c)
  await lastHour()
  expect(await counts()).toMatchObject({ taken: 5, earnedBack: 2, spared: 2 })
  await reply('new@b.test')
  expect(await counts()).toMatchObject({ earnedBack: 3 })
})

test('nothing is earned back after a complaint, or after a year', async () => {
  const spam = await deliver()
  await deliver('other@b.test')
  await lastHour()
  expect((await toll.forfeit(spam)).reason).toBe('expired')
  await reply()
  expect(await counts()).toMatchObject({ taken: 2, earnedBack: 0 })
  time.now += 365 * DAY
  await reply('other@b.test')
  expect(await counts()).toMatchObject({ earnedBack: 0 })
})

test('a toll is not taken late, nor after it is turned off, nor for mail that came while it only logged', async () => {
  await deliver()
  time.now += 2 * DAY
  await toll.collect()
  time.now += 5 * DAY
  await deliver()
  toll = tollAt(0)
  await lastHour()
  toll = tollAt(1, { isDry: true })
  await deliver()
  toll = tollAt(1)
  await lastHour()
  expect(revocations()).toEqual([])
  expect(await counts()).toMatchObject({ taken: 0, missed: 1, wouldTake: 1 })
})

async function tollPooled(count) {
  await a.addPoolBonds(count)
  for (let left = count; left > 0; left--) must(await toll.receive(must(await a.writePooled(b))))
  await lastHour()
  for (const parcel of await b.ledger.revocations.outbox.waitingFor(a.signer.key, 100))
    must(await a.ledger.revocations.surrender(parcel))
}

test("tolls and complaints have separate limits on a user's share of the pool", async () => {
  await tollPooled(2)
  expect(await a.ledger.pool.shareOf(a.user)).toMatchObject({ lost: 0, tolled: 2 })
  await tollPooled(1)
  await a.addPoolBonds(1)
  expect((await a.writePooled(b)).detail).toContain('3 tolls in a year')
})

test('a receiver who takes more than it announces is risked no more, and one who keeps its word is', async () => {
  await tollPooled(3)
  for (const _ of [1, 2, 3]) await deliver()
  await lastHour()
  for (const revocation of revocations()) must(await a.ledger.hear(revocation))
  const limit = new TollLimit(a.context, 1)
  for (let count = 0; count < 6; count++) limit.notePledge(b.signer.key, 0.05)
  await limit.save()
  expect((await new TollLimit(a.context, 1).check('b.test', b.signer.key, 0.05)).detail).toContain(
    '6 bonds of 6',
  )
  expect(await limit.check('b.test', b.signer.key, 0.9)).toBeUndefined()
  time.now += 90 * DAY
  expect(await limit.check('b.test', b.signer.key, 0.05)).toBeUndefined()
})

test('tolls on pledges from before an origin counted them do not make their receiver a liar', async () => {
  for (let count = 0; count < 6; count++) await deliver()
  await beginTollTotals(a.context.store, time.now + 1)
  await lastHour()
  for (const revocation of revocations()) must(await a.ledger.hear(revocation))
  expect(await a.balance()).toMatchObject({ revoked: 6 })
  expect(await new TollLimit(a.context, 1).check('b.test', b.signer.key, 1)).toBeUndefined()
})

test('a share is announced as no less than it is, and one that cannot be read counts as the highest', () => {
  expect([0, 0.07, 0.5, 1, 1 / 3, 1e-12].map((share) => announcedShare(tollWords(share)))).toEqual([
    0, 0.07, 0.5, 1, 0.333334, 1e-6,
  ])
  expect([['toll=-1'], ['toll=NaN'], ['toll=0', 'toll=0.9']].map(announcedShare)).toEqual([1, 1, 0.9])
})

test('a toll that a crash cut short after its revocation does not use up a credit too', async () => {
  await deliver('first@b.test')
  await lastHour()
  await deliver()
  time.now += DUE
  const revoke = (...terms) => b.ledger.revoke(...terms).then(() => Promise.reject(new Error('killed')))
  await expect(new Toll(b.context, { revoke }, { share: 1 }).collect()).rejects.toThrow('killed')
  await reply('first@b.test')
  await toll.collect()
  expect(revocations()).toHaveLength(2)
  expect(await counts()).toMatchObject({ taken: 2, earnedBack: 1, spared: 0 })
})
