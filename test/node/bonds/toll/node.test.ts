import { expect, test } from 'vitest'
import { DAY } from '../../../../base/time.ts'
import { POOL } from '../../../../bonds/bound-stamp.ts'
import { tollDue } from '../../../../bonds/toll.ts'
import { windowFrom } from '../../../../bonds/window.ts'
import { poebond } from '../../../support/cli.ts'
import { GUEST, gistOf, note, startIsps } from '../../mail/support.ts'

const outside = ({ login: _, ...message }) => message
const tollAt = (isp) => isp.call('/v1/toll')

/** Moves the clock into the last hour of what was sent just now. A node that starts looks for tolls at once. */
async function lastHour(time, receiver) {
  await receiver.stop()
  time.now = tollDue(windowFrom(time.now)) + 60
  await receiver.start()
}

test.for([
  ['own', (a) => a.user, (a) => a.balance()],
  ['pool', () => POOL, (a) => a.node.ledger.pool.balance()],
])(
  'real nodes take the %s bond of an unanswered stranger, and spare an answered one',
  async ([, ownerAt, balanceAt]) => {
    const { a, b, time } = await startIsps({
      a: { streams: { mode: 'enforce', starting_tokens: 5 } },
      b: { toll: { share: 1 } },
    })
    await a.addBonds(3, ownerAt(a))
    const arrived = []
    for (const to of [b.user, 'away@b.test', 'quiet@b.test'])
      arrived.push(await b.pass(outside(await a.send({ to: [to] }))))
    expect(arrived.flatMap(({ costs }) => costs)).toEqual([700, 700, 700])
    await b.send({ to: [a.user] })
    await b.send({
      login: 'away',
      from: 'away@b.test',
      to: [a.user],
      more: [['Auto-Submitted', 'auto-replied']],
    })
    await b.send({ login: 'mallory', from: 'quiet@b.test', to: [a.user] })
    await expect.poll(() => balanceAt(a)).toMatchObject({ free: 1, inUse: 2, revoked: 0 })

    await lastHour(time, b)
    await expect.poll(() => balanceAt(a)).toMatchObject({ free: 1, revoked: 2 })
    await expect.poll(() => tollAt(b)).toMatchObject({ share: 1, taken: 2 })
    expect((await tollAt(a)).paid).toMatchObject([
      { domain: 'b.test', pledges: 3, tolls: 2, overcharging: false },
    ])
    expect((await poebond(['toll', '--dir', a.dir])).stdout).toMatch(/b\.test +2 of 3 pledges/)
    expect(await b.node.trust.lists.entriesOf('quiet@b.test')).toEqual([])

    // The stream is ended by the one complaint that follows, and by neither toll before it.
    const streamsEnded = async () => (await a.call(`/v1/streams/account?account=${a.user}`)).streamsEnded
    const spam = await b.pass(outside(await a.send({ to: ['cross@b.test'] })))
    await b.say('spam', spam, 'to=cross@b.test')
    await expect.poll(streamsEnded).toBe(1)
  },
)

test('"not spam" and trust release at once, and writing to a blocked sender does not', async () => {
  const { a, b } = await startIsps({ a: {}, b: { toll: { share: 0.5 }, trust: { learn: false } } })
  await a.addBonds(4)
  const arrive = async (to) => b.pass(outside(await a.send({ to: [to] })))
  const [wanted] = [
    await arrive('ann@b.test'),
    await arrive('bob@b.test'),
    await arrive('cy@b.test'),
    await arrive(b.user),
  ]
  expect(wanted.costs).toEqual([350])
  await b.trust(a.user, 'blocked')
  await b.send({ to: [a.user] })
  await b.say('ok', wanted, 'to=ann@b.test')
  await b.trust(a.user, 'listed', 'bob@b.test')
  await b.trust('@a.test', 'listed', 'cy@b.test')
  await expect.poll(() => a.balance()).toMatchObject({ free: 3, inUse: 1 })
})

test('above its highest share an origin does as policy.no_bond says', async () => {
  const wary = (no_bond, max_share = 0.25) => ({ toll: { max_share }, policy: { no_bond } })
  const { a, b, c, d, e } = await startIsps({
    a: wary('send'),
    b: { toll: { share: 0.5 } },
    c: wary('refuse'),
    d: wary('wait'),
    e: wary('refuse', 0.5),
  })
  for (const isp of [a, c, d, e]) await isp.addBonds(1)
  expect(await a.send()).toMatchObject({ to: [b.user], pledges: [] })
  await a.hasLogged({ reason: 'toll-too-high' })
  expect((await c.send()).refusal).toMatch(/^5.*the toll at b\.test is more than this site risks/)
  expect(await d.send()).toMatchObject({ to: [], refusal: undefined })
  expect((await e.send()).pledges).toHaveLength(1)
})

test('a toll that only logs announces nothing, takes nothing, and says what it would have taken', async () => {
  const { a, b, time } = await startIsps({
    a: { toll: { max_share: 0 } },
    b: { toll: { share: 1, dry_run: true } },
  })
  await a.addBonds(1)
  expect((await b.pass(outside(await a.send()))).costs).toEqual([5])
  await lastHour(time, b)
  await b.hasLogged({ message: 'toll', outcome: 'wouldTake', sender: a.user })
  expect(await tollAt(b)).toMatchObject({ dryRun: true, wouldTake: 1, taken: 0 })
  expect(await a.balance()).toMatchObject({ revoked: 0 })
})

test("an outside sender's bond covers no more unwelcomed mail than it can pay for, until a reply", async () => {
  const { b, time } = await startIsps({ b: { toll: { share: 0.5 }, trust: { learn: false } } })
  await b.pay()
  const arrive = async (to) => gistOf(await b.pass(note({ to: [to] })))
  expect((await b.pass(note())).costs).toEqual([350])
  expect([await arrive('ann@b.test'), await arrive('bob@b.test')]).toEqual(['pass bond', 'none'])
  time.now += 30 * DAY
  expect(await arrive('bob@b.test')).toBe('none')
  await b.send({ to: [GUEST] })
  expect([await arrive('bob@b.test'), await arrive('cy@b.test')]).toEqual(['pass bond', 'none'])
})
