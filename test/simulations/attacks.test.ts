import { describe, expect, test } from 'vitest'
import { costByFormula } from '../../bonds/price.ts'
import { rateThatCosts } from '../../simulations/scenarios/lawful.ts'
import { play } from './play.ts'

const BOND = 700
const DOMAIN_STAMP = 512 * BOND

describe('blast', () => {
  const size = { isps: 12, bonds: 50 }

  test('with no defence it is all read, for nothing', async () => {
    expect(await play('blast', 'none', size)).toMatchObject({ sent: 600, read: 600, secondsPerSpamRead: 0 })
  })

  test('without gossip it costs the stamps over the messages', async () => {
    const outcome = await play('blast', 'local', size)
    expect(outcome).toMatchObject({
      read: 600,
      rogueConvicted: false,
      secondsToConviction: null,
      gossipBytesPerNode: 0,
    })
    expect(outcome.secondsPerSpamRead).toBeCloseTo((DOMAIN_STAMP + 50 * BOND) / 600)
  })

  test("the paper's defence waits for a complaint, and then recalls the rest", async () => {
    expect(await play('blast', 'paper', { ...size, complaintRate: 0 })).toMatchObject({
      read: 600,
      rogueConvicted: false,
    })
    const outcome = await play('blast', 'paper', { ...size, complaintRate: 0.05 })
    expect(outcome.secondsToConviction).toBeGreaterThan(600)
    expect(outcome.read).toBeLessThan(100)
    expect(outcome.read + outcome.recalled).toBe(600)
  })

  test.for(['bond', 'isp', 'staggered'])(
    'sightings convict with no complaint, in %s order',
    async (order) => {
      const outcome = await play('blast', 'full', { ...size, order, rate: 50, complaintRate: 0, downtime: 0 })
      expect(outcome).toMatchObject({ read: 0, secondsPerSpamRead: null, rogueConvicted: true })
      expect(outcome.secondsToConviction).toBeLessThan(3)
      expect(outcome.refused.convicted).toBeGreaterThan(400)
    },
  )

  test('without recall, what was delivered is read', async () => {
    const { read, delivered } = await play('blast', 'full', { ...size, recallShare: 0 })
    expect(read).toBeGreaterThan(0)
    expect(read).toBe(delivered)
  })

  test('honeypots convict without readers', async () => {
    const outcome = await play('blast', 'paper', { ...size, complaintRate: 0, honeypotRate: 0.05 })
    expect(outcome.secondsToConviction).toBeLessThan(3)
  })

  test('a GPU does the same work sooner', async () => {
    const outcome = await play('blast', 'local', { isps: 2, bonds: 1, hardware: 'gpu', dollarsPerHour: 36 })
    expect(outcome.workSeconds).toBeCloseTo((2 ** 40 + 2 ** 31) / 70e9)
    expect(outcome.workDollars).toBeCloseTo(outcome.workSeconds / 100)
  })
})

describe('patient', () => {
  test("the formula gives the design's figures", () => {
    expect(costByFormula(BOND, 0.001, 130)).toBeCloseTo(5.74, 2)
    expect(rateThatCosts(346, BOND, 130)).toBeCloseTo(346 / 700, 5)
    expect(rateThatCosts(346, 300, 130)).toBeNull()
  })

  test('a bond that nobody revokes serves nearly 130 times', async () => {
    const outcome = await play('patient', 'full', { isps: 3, bonds: 2, complaintRate: 0 })
    expect(outcome).toMatchObject({ rogueConvicted: false, refused: {} })
    expect(outcome.sent / 2).toBeGreaterThan(125)
    expect(outcome.sent / 2).toBeLessThanOrEqual(130)
  })

  test('the real wallet pays what the formula says', async () => {
    const outcome = await play('patient', 'full', { isps: 3, bonds: 200, filterRate: 0.2, complaintRate: 0 })
    expect(outcome.bondSecondsPerMessage / (BOND * 0.2)).toBeCloseTo(1, 0.5)
    expect(outcome.secondsPerSpamSent).toBeCloseTo(
      outcome.bondSecondsPerMessage + DOMAIN_STAMP / outcome.sent,
    )
  })

  test('late delivery leaves fewer complaints inside the window', async () => {
    const settings = { isps: 3, bonds: 150, days: 1, complaintRate: 1 }
    const prompt = await play('patient', 'full', { ...settings, delivery: 'prompt' })
    const late = await play('patient', 'full', { ...settings, delivery: 'late' })
    expect(prompt.revocationRate).toBeGreaterThan(0.55)
    expect(late.revocationRate).toBeLessThan(0.55)
  })
})

test('a trickle is caught by sightings long before it has earned a domain stamp', async () => {
  const settings = { isps: 5, bonds: 20, days: 60, complaintRate: 0 }
  const [paper, full] = [await play('trickle', 'paper', settings), await play('trickle', 'full', settings)]
  expect(paper.rogueConvicted).toBe(false)
  expect(full.rogueConvicted).toBe(true)
  expect(full.gained).toBeLessThan(Math.min(300, paper.gained))
})

test('a deaf spammer gets nothing from a bond once its revocation has spread', async () => {
  const settings = { isps: 5, bonds: 10, days: 30, filterRate: 1, downtime: 0 }
  const outcome = await play('deaf', 'full', settings)
  expect(outcome.delivered).toBe(10)
  expect(outcome.refusedAsRevoked).toBe(outcome.sent - 10)
  expect((await play('deaf', 'local', settings)).delivered).toBeGreaterThan(30)
})

test('a hopper pays for a domain stamp at every hop', async () => {
  const outcome = await play('hopper', 'full', { isps: 8, hops: 3, rate: 20 })
  expect(outcome).toMatchObject({ keysUsed: 3, keysConvicted: 3, read: 0 })
  expect(outcome.workSeconds).toBeGreaterThan(3 * DOMAIN_STAMP)
})

test('a thief delivers nothing, and its victim loses nothing', async () => {
  const outcome = await play('thief', 'full', { isps: 4, bonds: 10 })
  expect(outcome).toMatchObject({ sent: 80, delivered: 0, victimsBondsLost: 0, wantedFailed: 0 })
  expect(Object.keys(outcome.refused)).toEqual(
    expect.arrayContaining(['altered', 'bad-signature', 'not-for-us']),
  )
})

test('a griefer can revoke only what was pledged to it', async () => {
  const outcome = await play('griefer', 'full', { isps: 4, messages: 100, grieferShare: 0.2 })
  expect(outcome.othersPledgesTried).toBeGreaterThan(0)
  expect(outcome.sentToGriefer).toBeGreaterThan(0)
  expect(outcome.victimsBondsLost).toBe(outcome.sentToGriefer)
})

test('droppers and a flooder do not stop a conviction', async () => {
  const outcome = await play('sybil', 'full', { isps: 10, bonds: 20, floodStatements: 100 })
  expect(outcome).toMatchObject({ rogueConvicted: true, shareAware: 1, read: 0 })
})

test('nobody pays to join a gossip that is not there', async () => {
  expect((await play('sybil', 'local', { isps: 4, bonds: 1 })).workSeconds).toBeCloseTo(DOMAIN_STAMP + BOND)
})

test('a partition hides a cheat until it heals', async () => {
  const outcome = await play('partition', 'full', { isps: 6, bonds: 100, downtime: 0 })
  expect(outcome.secondsToConviction).toBeGreaterThan(6 * 3600)
  expect(outcome.secondsAfterHealing).toBeLessThan(21)
})

test("an honest sender pays about the paper's 14 s a message", async () => {
  const outcome = await play('honest', 'full', { isps: 2, senders: 1, days: 200 })
  expect(Math.abs(outcome.secondsPerHonestMessage - 14)).toBeLessThan(2.5)
  expect(outcome.wantedFailed).toBe(0)
  // Ten bonded messages a day, and a window that can span a weekend.
  expect(outcome.bondsOwned).toBeGreaterThan(40)
  expect(outcome.bondsOwned).toBeLessThan(70)
})

test('at scale, pool bonds keep a node within 14 GB a day and 50 GB, with 30% of them revoked', async () => {
  const sizes = async (ownShare) => {
    const outcome = await play('traffic', 'full', { isps: 4, messages: 20, mistakeRate: 0.3, ownShare })
    const parts = Object.entries(outcome).filter(([name]) => /^large.*Bytes$/.test(name))
    return [outcome.largeGossipBytesPerDay, parts.reduce((total, [, bytes]) => total + bytes, 0)]
  }
  const [heard, stored] = await sizes(0)
  expect(heard).toBeLessThan(14e9)
  expect(stored).toBeLessThan(50e9)
  // Users' own bonds are still gossiped, and that shows.
  expect((await sizes(0.1))[0]).toBeGreaterThan(10 * heard)
})

test.for(['slow', 'sudden'])(
  'a %s reuse of surrendered bonds is convicted by sightings, and by nothing else',
  async (reuse) => {
    const settings = { isps: 6, bonds: 20, filterRate: 1, days: 40, sightingShare: 0.25, downtime: 0, reuse }
    expect(await play('reuser', 'full', settings)).toMatchObject({
      surrendered: 20,
      rogueConvicted: true,
      honestConvicted: 0,
    })
    const unseen = await play('reuser', 'full', { ...settings, sightingShare: 0 })
    expect([unseen.rogueConvicted, unseen.gained > 20]).toEqual([false, true])
  },
)

test('decoys do not hide the reuse of surrendered bonds', async () => {
  const settings = { isps: 3, bonds: 40, decoys: 20, sightingShare: 0.5, downtime: 0 }
  expect(await play('decoy', 'full', settings)).toMatchObject({ rogueConvicted: true, honestConvicted: 0 })
})

test("a hoard of pledges costs the pool one user's share, and fails no other mail", async () => {
  const settings = { isps: 3, bonds: 30, poolAtRisk: 5, days: 14, queued: 30, downtime: 0 }
  const outcome = await play('hoarder', 'full', settings)
  expect(outcome).toMatchObject({ victimsBondsLost: 5, wantedFailed: 0 })
  expect(outcome.hoarded).toBeGreaterThan(20)
})

test('a flood does not bring revoked bonds back to life', async () => {
  const outcome = await play('flooder', 'full', {
    isps: 2,
    bonds: 10,
    filterRate: 1,
    floodStatements: 4000,
    downtime: 0,
  })
  expect(outcome).toMatchObject({ retried: 10, gained: 0, honestConvicted: 0 })
  expect(outcome.mostKept).toBeGreaterThan(0.9e6)
  expect(outcome.mostKept).toBeLessThanOrEqual(1e6)
})
