import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR, MINUTE } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { checkStatement } from '../../../bonds/statement.ts'
import { signDirectRevocation, signSurrender } from '../../../bonds/surrender.ts'
import { tollDue } from '../../../bonds/toll.ts'
import { mint } from '../../../minting/mint.ts'
import { isConvicted } from '../../../node/bonds/evidence/convictions.ts'
import { raiseAlarm } from '../../../node/bonds/wallet/suspension.ts'
import { prepareAfterRollback } from '../../../node/operations/backup/restore.ts'
import { convictionFile, verifyConviction } from '../../../node/operations/conviction-file.ts'
import { copyOf, Isp, MONDAY, network, pledgeBy, sha256, stampFor } from '../../support/isps.ts'

let time, a, b, c, stamp, spam
beforeEach(async () => {
  time = { now: MONDAY }
  const quiet = { sampling: { first: 0, share: 0 } }
  ;[a, b, c] = await Promise.all(
    ['a.test', 'b.test', 'c.test'].map((domain) => Isp.create(domain, time, quiet)),
  )
  ;[stamp] = await a.addPoolBonds(1)
  spam = must(await a.writePooled(b))
})

const kinds = (isp) => isp.said.map(({ kind }) => kind)
const waiting = () => b.ledger.revocations.outbox.waitingFor(a.signer.key, 10)
const answerWith = async (answer) => b.ledger.revocations.takeAnswer((await waiting())[0], answer)

test('a revoked pool bond is surrendered, and nobody else is told', async () => {
  for (const _ of ['once', 'again']) must(await b.ledger.revoke(spam))
  expect(await waiting()).toHaveLength(1)
  await b.deliver(a)
  expect(await a.ledger.pool.balance()).toMatchObject({ inUse: 0, revoked: 1 })
  time.now += 10 * DAY
  await b.ledger.revocations.gossipOverdue()
  expect([...a.said, ...b.said]).toEqual([])
  expect((await a.writePooled(c)).reason).toBe('no-free-bond')
  for (const isp of [a, b])
    expect(await isp.ledger.directLog.latest(10)).toMatchObject([
      { pledge: spam.header.pledge.id, cause: 'spam' },
    ])
})

test.for(['mail', 'sighting'])(
  'a later pledge of it, met by %s, convicts the origin before anyone',
  async (by) => {
    must(await b.ledger.revoke(spam))
    await b.deliver(a)
    time.now += 200 * DAY
    await b.context.store.sweep(time.now)
    const again = await a.cheat(by === 'mail' ? b : c, stamp)
    if (by === 'mail') expect((await b.ledger.receive(again)).reason).toBe('revoked')
    else must(await b.ledger.hear({ kind: 'sighting', ...again.header }))
    expect(kinds(b)).toEqual(['conviction'])
    must(await c.ledger.hear(b.said[0]))
    expect(await isConvicted(c.context.store, a.signer.key)).toBe(true)
    const file = convictionFile(
      network,
      a.signer.key,
      'a.test',
      await c.ledger.journal.readConviction(a.signer.key),
    )
    expect(await verifyConviction(Buffer.from(JSON.stringify(file)))).toMatchObject({
      surrendered: '2026-03-02T09:00:00Z',
      pledges: [{ id: again.header.pledge.id }],
    })
  },
)

test('a surrender convicts only with a later pledge of the same bond by the same key', async () => {
  const { pledge, domainStamp } = spam.header
  const judge = async (other) =>
    (await checkStatement(network, { kind: 'conviction', pledge, domainStamp, other })).reason
  const early = signSurrender(network, a.signer, pledge.bond, MONDAY - 1)
  expect(await judge(early)).toBe(undefined)
  expect(await judge(signSurrender(network, a.signer, pledge.bond, MONDAY))).toBe('no-conflict')
  expect(await judge(signSurrender(network, a.signer, sha256('another'), MONDAY - 1))).toBe('no-conflict')
  expect(await judge(signSurrender(network, b.signer, pledge.bond, MONDAY - 1))).toBe('no-conflict')
  expect(await judge({ ...signSurrender(network, a.signer, pledge.bond, MONDAY), after: MONDAY - 1 })).toBe(
    'bad-signature',
  )
  expect(await judge(signSurrender({ ...network, name: 'other' }, a.signer, pledge.bond, MONDAY - 1))).toBe(
    'bad-signature',
  )
})

test.for([
  ['premature', (bond) => signSurrender(network, a.signer, bond, MONDAY + 6 * MINUTE)],
  ['no-surrender', () => signSurrender(network, a.signer, sha256('another'), MONDAY)],
  ['bad-signature', (bond) => ({ ...signSurrender(network, c.signer, bond, MONDAY), origin: a.signer.key })],
  ['no-surrender', () => 'suspended'],
])('an answer that is refused as %s has the revocation gossiped at once', async ([reason, answer]) => {
  must(await b.ledger.revoke(spam))
  expect((await answerWith(answer(spam.header.pledge.bond))).reason).toBe(reason)
  expect(kinds(b)).toEqual(['revocation'])
  expect(await waiting()).toEqual([])
})

test('a surrender that is dated before the revoked pledge convicts', async () => {
  must(await b.ledger.revoke(spam))
  await answerWith(signSurrender(network, a.signer, spam.header.pledge.bond, MONDAY - 1))
  expect(kinds(b)).toEqual(['conviction'])
})

test.for([
  ['six hours', 0, false, 6 * HOUR],
  ['until just before the window ends', 2 * DAY - HOUR, false, 50 * MINUTE],
  ['a minute, if the bond was released', 0, true, MINUTE],
])('a silent origin is waited for %s, through a restart', async ([, after, released, wait]) => {
  must(await b.ledger.receive(spam))
  if (released) must(await b.ledger.release(spam))
  time.now += after
  must(await b.ledger.revoke(spam))
  b.restart()
  time.now += wait - 1
  await b.ledger.revocations.gossipOverdue()
  expect(kinds(b)).toEqual([])
  time.now += 1
  await b.ledger.revocations.gossipOverdue()
  must(await c.ledger.hear(b.said[0]))
  time.now += 5 * DAY
  expect((await c.ledger.receive(await a.cheat(c, stamp))).reason).toBe('revoked')
})

test('only the receiver can have a bond surrendered, and only for the cause that it signed', async () => {
  const { pledge } = spam.header
  const terms = { pledge, at: MONDAY, cause: 'toll' }
  const reasonFor = async (revocation) => (await a.ledger.revocations.surrender(revocation)).reason
  const toll = signDirectRevocation(network, b.signer, terms)
  expect(await reasonFor(signDirectRevocation(network, c.signer, terms))).toBe('bad-signature')
  expect(await reasonFor({ ...toll, cause: 'spam' })).toBe('bad-signature')
  expect(
    await reasonFor(signDirectRevocation(network, b.signer, { ...terms, at: pledge.window.until })),
  ).toBe('bad-window')
  const madeUp = {
    ...pledgeBy(c.signer, { bond: pledge.bond, receiver: c.signer.key }),
    origin: a.signer.key,
  }
  expect(await reasonFor(signDirectRevocation(network, c.signer, { ...terms, pledge: madeUp }))).toBe(
    'bad-signature',
  )
  expect((await c.ledger.revocations.surrender(toll)).reason).toBe('not-for-us')
  expect((await c.ledger.hear({ kind: 'revocation', ...spam.header, ...toll })).reason).toBe('bad-signature')
  expect(await a.ledger.pool.balance()).toMatchObject({ revoked: 0 })

  time.now = tollDue(toll.pledge.window)
  for (const _ of ['once', 'again']) must(await a.ledger.revocations.surrender(toll))
  expect(await a.ledger.directLog.latest(10)).toMatchObject([{ cause: 'toll' }])
  expect((await a.ledger.pool.shareOf(a.user)).lost).toBe(0)
})

test("a user's own bond is gossiped and never surrendered, since it must outlive a restore", async () => {
  await a.addBond()
  const own = must(await a.write(b))
  must(await b.ledger.revoke(own))
  expect(kinds(b)).toEqual(['revocation'])
  const direct = signDirectRevocation(network, b.signer, {
    pledge: own.header.pledge,
    at: MONDAY,
    cause: 'spam',
  })
  expect((await a.ledger.revocations.surrender(direct)).reason).toBe('no-surrender')
})

test('mail between our own users loses its pool bond with no word to anyone', async () => {
  await a.addPoolBonds(1)
  must(await a.ledger.revoke(must(await a.writePooled(a))))
  expect(await a.ledger.pool.balance()).toMatchObject({ revoked: 1 })
  expect([a.said, await a.ledger.revocations.outbox.firstForEachOrigin()]).toEqual([[], []])
})

test('a restored store gives up its pool, takes no stamp of it again, and keeps its wallets', async () => {
  await a.addBond()
  await a.addPoolBonds(3)
  const backup = await copyOf(a.context.store)
  const [forgotten] = await a.addPoolBonds(1)
  time.now = await prepareAfterRollback(backup, time.now)
  a.restart(backup)
  expect(await a.ledger.pool.balance()).toMatchObject({ free: 0, inUse: 0 })
  expect(await a.balance()).toMatchObject({ free: 1 })
  for (const old of [stamp, forgotten, await stampFor(a.signer, POOL, { now: time.now })])
    expect(await a.ledger.pool.add(old)).toMatchObject({
      reason: 'wrong-resource',
      detail: expect.stringContaining(';pool='),
    })

  must(await a.ledger.pool.add(await mint(a.ledger.pool.order())))
  const next = must(await a.writePooled(b))
  must(await b.ledger.revoke(next))
  await b.deliver(a)
  expect([await a.ledger.pool.balance(), b.said]).toMatchObject([{ inUse: 0, revoked: 5 }, []])
})

test('an origin surrenders nothing during an alarm, and "wallet resume" costs the pool only if there was one', async () => {
  await a.addPoolBonds(1)
  expect(await a.ledger.resume()).toBe(undefined)
  expect(await a.ledger.pool.balance()).toMatchObject({ free: 1 })
  await raiseAlarm(a.context, 'a copy is running', MONDAY + DAY)
  must(await b.ledger.revoke(spam))
  await b.deliver(a)
  expect(kinds(b)).toEqual(['revocation'])
  time.now = await a.ledger.resume()
  expect(await a.ledger.pool.balance()).toMatchObject({ free: 0, inUse: 0, revoked: 2 })
})
