import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR, MINUTE } from '../../../base/time.ts'
import { hintOf, signHints } from '../../../bonds/hints.ts'
import { signRelease } from '../../../bonds/pledge.ts'
import { anyStatementShape } from '../../../bonds/statement.ts'
import { encode } from '../../../bonds/wire.ts'
import { isConvicted } from '../../../node/bonds/evidence/convictions.ts'
import { Isp, MONDAY, network, pledgeBy, sha256, signerFor, stampFor } from '../../support/isps.ts'

const ALL = { sampling: { first: 0, share: 1 } }
const NONE = { sampling: { first: 0, share: 0 } }

let time, origin, hinter, other, stamp
beforeEach(async () => {
  time = { now: MONDAY }
  ;[origin, hinter, other] = await Promise.all([
    Isp.create('a.test', time),
    Isp.create('b.test', time, ALL),
    Isp.create('c.test', time, NONE),
  ])
  ;[stamp] = await origin.addPoolBonds(1)
})

const passHints = async () => {
  for (const statement of await hinter.hints()) must(await other.ledger.hear(statement))
}
const clashes = (isp = other) => isp.ledger.sightings.outbox.waitingFor(hinter.signer.key, 100)
const isCaught = async () => {
  await other.deliver(hinter)
  return isConvicted(hinter.context.store, origin.signer.key)
}

test('a drawn pledge costs a few dozen bytes, and waits through a restart for company', async () => {
  await origin.addPoolBonds(69)
  for (let n = 0; n < 70; n++) must(await hinter.ledger.receive(must(await origin.writePooled(hinter))))
  hinter.restart()
  const statements = await hinter.hints()
  expect([hinter.said, statements.map(({ hints }) => hints.length)]).toEqual([[], [64, 6]])
  expect(encode(anyStatementShape, statements[0]).length / 64).toBeLessThan(36)
  expect((await hinter.ledger.journal.list('', 10)).ids).toEqual([])
})

test.for(['before', 'after'])(
  'a bond that is pledged twice convicts, with the hint %s the other pledge',
  async (order) => {
    must(await hinter.ledger.receive(await origin.cheat(hinter, stamp)))
    if (order === 'before') await passHints()
    time.now += DAY
    must(await other.ledger.receive(await origin.cheat(other, stamp)))
    if (order === 'after') await passHints()
    expect(await isCaught()).toBe(true)
  },
)

test.for(['before', 'after'])(
  'a surrendered bond convicts, with the hint %s the surrender',
  async (order) => {
    must(await other.ledger.revoke(must(await origin.writePooled(other))))
    const [parcel] = await other.ledger.revocations.outbox.waitingFor(origin.signer.key, 1)
    const surrender = must(await origin.ledger.revocations.surrender(parcel))
    if (order === 'after') await other.ledger.revocations.takeAnswer(parcel, surrender)
    time.now += 3 * DAY
    must(await hinter.ledger.receive(await origin.cheat(hinter, stamp)))
    await passHints()
    if (order === 'before') await other.ledger.revocations.takeAnswer(parcel, surrender)
    expect(await isCaught()).toBe(true)
  },
)

test('a bond that goes back and forth by its releases clashes with nothing', async () => {
  for (const to of [other, hinter, other, hinter]) {
    const wanted = must(await origin.writePooled(to))
    must(await to.ledger.release(wanted))
    await to.deliver(origin)
    await passHints()
    time.now += MINUTE
  }
  expect(await clashes()).toEqual([])
})

test('a backdated pledge that carries our release uses up no clash, so the next double use convicts', async () => {
  const [second] = await origin.addPoolBonds(1)
  time.now += HOUR
  const wanted = await origin.cheat(other, stamp)
  must(await other.ledger.release(wanted))
  const releases = [signRelease(network, other.signer, wanted.header.pledge.id)]
  must(await hinter.ledger.receive(await origin.cheat(hinter, stamp, { releases, from: MONDAY })))
  await passHints()
  expect(await clashes()).toEqual([])
  for (const to of [other, hinter]) must(await to.ledger.receive(await origin.cheat(to, second)))
  await passHints()
  expect(await isCaught()).toBe(true)
})

test('a hint that was queued before a change of key goes out as a sighting, and clashes with nothing', async () => {
  must(await hinter.ledger.release(must(await origin.writePooled(hinter))))
  await hinter.deliver(origin)
  must(await other.ledger.receive(must(await origin.writePooled(other))))
  hinter.ledgerOptions.otherKeys = [hinter.signer]
  hinter.signer = hinter.context.signer = signerFor('the next key')
  hinter.restart()
  must(await hinter.ledger.domainStamps.add(await stampFor(hinter.signer, hinter.domain)))
  await passHints()
  expect([await clashes(), hinter.said.map(({ kind }) => kind)]).toEqual([[], ['sighting']])
})

test('a release that the hinter never signed does not hide a second pledge', async () => {
  const first = await origin.cheat(hinter, stamp)
  must(await hinter.ledger.receive(first))
  await passHints()
  const releases = [signRelease(network, origin.signer, first.header.pledge.id)]
  must(await other.ledger.receive(await origin.cheat(other, stamp, { releases })))
  expect(await isCaught()).toBe(true)
})

test('false hints stop no mail, convict nobody, and are refused by name after three', async () => {
  const lie = (pledge) =>
    signHints(network, hinter.signer, hinter.domainStamp, [{ ...hintOf(pledge), pledge: '0'.repeat(24) }])
  const reasons = []
  for (const name of ['d', 'e', 'f', 'g', 'h']) {
    const honest = await Isp.create(`${name}.test`, time)
    await honest.addPoolBonds(2)
    for (const _ of [1, 2]) {
      const letter = must(await honest.writePooled(other))
      reasons.push((await other.ledger.hear(lie(letter.header.pledge)))?.reason)
      must(await other.ledger.receive(letter))
    }
  }
  expect(reasons).toEqual([...Array(5).fill(undefined), ...Array(5).fill('false-hint')])
  expect([(await clashes()).length, other.said]).toEqual([3, []])
  for (const { other: pledge } of await clashes())
    expect((await hinter.ledger.sightings.accept(pledge)).reason).toBe('no-conflict')
  time.now += DAY
  must(await other.ledger.hear(lie(pledgeBy(origin.signer))))
})

test('hints that are forged, ahead, over or from a key that cost nothing are refused by name, and not kept', async () => {
  const hint = hintOf(pledgeBy(origin.signer))
  const signed = (hints, domainStamp = hinter.domainStamp) =>
    signHints(network, hinter.signer, domainStamp, hints)
  const cases = [
    ['bad-signature', { ...signed([hint]), hints: [{ ...hint, from: MONDAY - 1 }] }],
    ['premature', signed([hint, { ...hint, from: MONDAY + HOUR }])],
    ['expired', signed([{ ...hint, from: MONDAY - 7 * DAY }])],
    ['expired', signed([])],
    ['wrong-key', signed([hint], origin.domainStamp)],
  ]
  for (const [reason, statement] of cases) expect((await other.ledger.hear(statement)).reason).toBe(reason)
  expect(await other.ledger.hearsay.total()).toBe(0)
})

test('a forged answer to a hint convicts nobody', async () => {
  const letter = must(await origin.writePooled(hinter))
  must(await hinter.ledger.receive(letter))
  const { pledge } = letter.header
  const forged = {
    ...pledgeBy(other.signer, { bond: pledge.bond, tag: sha256('other') }),
    origin: pledge.origin,
  }
  expect((await hinter.ledger.sightings.accept(forged)).reason).toBe('bad-signature')
  expect((await hinter.ledger.sightings.accept(pledge)).reason).toBe('no-conflict')
  expect(hinter.said).toEqual([])
})

test("while a peer takes no hints, a user's own bond is sighted whole, since that peer may hold its rival", async () => {
  const mixed = await Isp.create('d.test', time, { ...ALL, peersTakeHints: () => false })
  await origin.addBond()
  const [own, pooled] = [must(await origin.write(mixed)), must(await origin.writePooled(mixed))]
  for (const letter of [own, pooled]) must(await mixed.ledger.receive(letter))
  expect(mixed.said).toMatchObject([{ kind: 'sighting', pledge: own.header.pledge }])
  expect(await mixed.hints()).toMatchObject([{ hints: [hintOf(pooled.header.pledge)] }])
})
