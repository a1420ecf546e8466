import { beforeEach, expect, test } from 'vitest'
import { must } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import { tagOf } from '../../../bonds/bond.ts'
import { Isp, MONDAY, pledgeBy, sha256, stampFor } from '../../support/isps.ts'

let time
let a
let b
let c
let arrival

beforeEach(async () => {
  time = { now: MONDAY }
  ;[a, b, c] = await Promise.all(['a.test', 'b.test', 'c.test'].map((domain) => Isp.create(domain, time)))
  await a.addBond()
  arrival = await a.write(b)
})

const reasonAt = async (isp, changes) => (await isp.ledger.receive({ ...arrival, ...changes }))?.reason

/** The same bond in a pledge that no wallet made. */
function repledged(by, terms) {
  const { bond, bondExpires, tag } = arrival.header.pledge
  return { ...arrival.header, pledge: pledgeBy(by.signer, { bond, bondExpires, tag, ...terms }) }
}

test('a pledge pays for one message to one recipient at one ISP', async () => {
  expect(await reasonAt(c)).toBe('not-for-us')
  expect(await reasonAt(b, { recipient: 'other@b.test' })).toBe('not-for-us')
  expect(await reasonAt(b, { digest: sha256('other words') })).toBe('altered')
  expect(await reasonAt(b, { sender: 'other@a.test' })).toBe('wrong-resource')
  expect(await reasonAt(b, { sender: c.user })).toBe('unknown-key')
  expect(await reasonAt(b)).toBeUndefined()
})

test('a bond copied from a message is useless to another ISP', async () => {
  const header = { ...repledged(c), domainStamp: c.domainStamp }
  expect(await reasonAt(b, { header, sender: c.user })).toBe('wrong-key')
})

test('an origin cannot pledge one stamp under a second id, or hide behind a weak one', async () => {
  expect(await reasonAt(b, { header: repledged(a, { bond: sha256('alias') }) })).toBe('malformed')
  const backing = { kind: 'stamp', stamp: await stampFor(a.signer, a.user, { bits: 3 }) }
  expect(await reasonAt(b, { header: { ...arrival.header, backing } })).toBe('weak')
})

test('a message that comes too late to be revoked has not paid', async () => {
  time.now += DAY + 1
  expect(await reasonAt(b)).toBe('expired')
})

test('retries pass five times in all, and not at all after a release', async () => {
  const reasons = await Promise.all(Array.from({ length: 6 }, () => reasonAt(b)))
  expect(reasons.filter(Boolean)).toEqual(['replayed'])
  await a.addBond()
  arrival = await a.write(b)
  must(await b.ledger.release(arrival))
  expect(await reasonAt(b)).toBe('replayed')
})

test('a second use of a bond fails as in use, and then the key as convicted', async () => {
  must(await b.ledger.receive(arrival))
  const recipient = 'other@b.test'
  const header = repledged(a, { tag: tagOf(arrival.header.salt, recipient, arrival.digest) })
  expect(await reasonAt(b, { header, recipient })).toBe('in-use')
  await a.addBond()
  expect(await reasonAt(b, await a.write(b))).toBe('convicted')
  must(await a.ledger.hear(b.said.at(-1)))
  expect((await a.write(b)).reason).toBe('convicted')
})

test('a revoked bond fails everywhere for the rest of its life, though its origin pays no heed', async () => {
  must(await b.ledger.revoke(arrival))
  must(await c.ledger.hear(b.said.at(-1)))
  time.now += 300 * DAY
  await c.context.store.sweep(time.now)
  expect(await reasonAt(c, await a.write(c))).toBe('revoked')
})

test('only the receiver can settle a pledge, a revocation is final, and the time for one ends', async () => {
  expect((await c.ledger.revoke(arrival)).reason).toBe('not-for-us')
  must(await b.ledger.receive(arrival))
  time.now += 2 * DAY - 1
  expect(await b.ledger.revoke(arrival)).toBeUndefined()
  expect((await b.ledger.release(arrival)).reason).toBe('revoked')
  time.now += HOUR
  expect((await b.ledger.revoke(arrival)).reason).toBe('expired')
})

test('a receiver announces the first three pledges of a key, and then those that it draws', async () => {
  let draw = 2 ** 26
  const random = (length) =>
    Buffer.from(
      draw
        .toString(16)
        .padStart(8, '0')
        .padEnd(2 * length, '0'),
      'hex',
    )
  const receiver = await Isp.create('d.test', time, { random })
  const announced = async () => {
    await a.addBond()
    const next = await a.write(receiver)
    for (const _ of ['delivery', 'retry']) must(await receiver.ledger.receive(next))
    return receiver.said.length + (await receiver.hints()).length
  }
  expect([await announced(), await announced(), await announced(), await announced()]).toEqual([1, 2, 3, 3])
  // Just under 1 in 64 of the range of four bytes.
  draw--
  expect(await announced()).toBe(4)
})
