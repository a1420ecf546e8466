import { beforeEach, expect, test } from 'vitest'
import { must, Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, MINUTE } from '../../../base/time.ts'
import { signRevocation } from '../../../bonds/statement.ts'
import { signDirectRevocation } from '../../../bonds/surrender.ts'
import { tollDue } from '../../../bonds/toll.ts'
import { mint } from '../../../minting/mint.ts'
import { block, pardon } from '../../../node/bonds/evidence/convictions.ts'
import { giveUpPool } from '../../../node/bonds/wallet/rollback.ts'
import { Isp, MONDAY, network } from '../../support/isps.ts'

const [ANN, EVE] = ['ann@a.test', 'eve@a.test']
const LIMITS = { atRisk: 4, lost: 2, tolled: 50 }
let time, a, hoarder, c

beforeEach(async () => {
  time = { now: MONDAY }
  a = await Isp.create('a.test', time, { poolLimits: LIMITS })
  hoarder = await Isp.create('b.test', time)
  c = await Isp.create('c.test', time)
})

const backdated = ({ header }) => signRevocation(network, hoarder.signer, header, header.pledge.window.from)
const direct = ({ header: { pledge } }, cause = 'spam', at = pledge.window.from) =>
  a.ledger.revocations.surrender(signDirectRevocation(network, hoarder.signer, { pledge, at, cause }))

async function writeAll(user) {
  const sent = []
  for (;;) {
    const one = await a.writePooled(hoarder, user)
    if (one instanceof Refusal) return sent
    sent.push(one)
  }
}

test.for([
  ['directly', direct],
  ['by gossip', (sent) => a.ledger.hear(backdated(sent))],
])(
  'weeks of pledges that are revoked %s cost one share, and cut off their user alone',
  async ([, revoke]) => {
    await a.addPoolBonds(20)
    const hoard = []
    for (const _ of [1, 2, 3]) {
      hoard.push(...(await writeAll(EVE)))
      time.now += 3 * DAY
      must(await a.writePooled(c, ANN))
      time.now += 4 * DAY + HOUR
    }
    expect(hoard).toHaveLength(3 * LIMITS.atRisk)
    for (const sent of hoard) await revoke(sent)
    expect(await a.ledger.pool.balance()).toMatchObject({ revoked: LIMITS.atRisk })
    expect((await a.writePooled(c, EVE)).detail).toContain('has lost 4 pool bonds')
    expect(await a.ledger.pool.shareOf(ANN)).toMatchObject({ lost: 0 })
    expect(await writeAll(ANN)).toHaveLength(LIMITS.atRisk)
  },
)

test.for([
  [ANN, EVE],
  [EVE, ANN],
])('a late loss falls on %s, though %s pledged the bond in the same second', async ([loser, other]) => {
  await a.addPoolBonds(1)
  const revoked = must(await a.writePooled(hoarder, loser))
  must(await hoarder.ledger.release(revoked))
  await hoarder.deliver(a)
  must(await a.writePooled(c, other))
  time.now += 7 * DAY
  must(await a.writePooled(c, other))
  await direct(revoked)
  expect([(await a.ledger.pool.shareOf(loser)).lost, (await a.ledger.pool.shareOf(other)).lost]).toEqual([
    1, 0,
  ])
})

test('a bond that another user has lost, or that was given up, makes room in a share', async () => {
  await a.addPoolBonds(4)
  await writeAll(ANN)
  time.now += 7 * DAY
  await direct(await a.writePooled(hoarder, EVE))
  await a.addPoolBonds(1)
  expect(await a.ledger.pool.countFree(ANN, 9)).toBe(4)
  expect(await writeAll(ANN)).toHaveLength(4)
  await giveUpPool(a.context)
  await a.ledger.pool.readGeneration()
  for (const _ of Array(6)) must(await a.ledger.pool.add(await mint(a.ledger.pool.order())))
  time.now += 7 * DAY
  expect(await writeAll(ANN)).toHaveLength(4)
})

test('a limit that is lowered holds for a user who has exposed more', async () => {
  await a.addPoolBonds(4)
  await writeAll(ANN)
  time.now += 7 * DAY
  a.ledgerOptions = { poolLimits: { ...LIMITS, atRisk: 1 } }
  a.restart()
  expect(await writeAll(ANN)).toHaveLength(1)
})

test('a toll before it is due counts as a complaint', async () => {
  await a.addPoolBonds(4)
  const [early, due] = await writeAll(EVE)
  const at = tollDue(due.header.pledge.window)
  await direct(early, 'toll', at)
  time.now = at - MINUTE
  await direct(due, 'toll', at)
  expect(await a.ledger.pool.shareOf(EVE)).toMatchObject({ lost: 1, tolled: 1 })
})

test.for(['weeks later', 'after a release'])(
  'a revocation %s fails no mail that was on its way, and all that is pledged afterwards',
  async (when) => {
    const stamp = await a.addBond()
    const first = must(await a.write(hoarder))
    if (when === 'weeks later') time.now += 14 * DAY
    else await hoarder.ledger.release(first).then(() => hoarder.deliver(a))
    const queued = must(await a.write(c))
    time.now += HOUR
    must(await c.ledger.hear(backdated(first)))
    expect(await c.ledger.receive(queued)).toBeUndefined()
    time.now += 7 * DAY
    expect((await c.ledger.receive(await a.cheat(c, stamp))).reason).toBe('revoked')
  },
)

test('a cheat cannot date a pledge back to before a timely revocation', async () => {
  const stamp = await a.addBond()
  const spam = must(await a.write(hoarder))
  time.now += DAY
  must(await c.ledger.hear(backdated(spam)))
  expect((await c.ledger.receive(await a.cheat(c, stamp, { from: time.now - HOUR }))).reason).toBe('revoked')
})

test("after a pardon the key's bonds that were revoked meanwhile are known, and its own revocations took no room", async () => {
  const stamp = await a.addBond()
  await block(c.context, a.signer.key, a.domain)
  const own = await a.cheat(a, await a.addBond(), { receiver: a.signer.key })
  must(await c.ledger.hear(signRevocation(network, a.signer, own.header, time.now)))
  expect(await c.ledger.hearsay.total()).toBe(0)
  must(await hoarder.ledger.revoke(await a.cheat(hoarder, stamp)))
  await c.catchUp(hoarder)
  time.now += 7 * DAY
  await pardon(c.context, a.signer.key)
  expect((await c.ledger.receive(await a.cheat(c, stamp))).reason).toBe('revoked')
})
