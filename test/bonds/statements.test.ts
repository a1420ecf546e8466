import { describe, expect, test } from 'vitest'
import { DAY, HOUR } from '../../base/time.ts'
import { conflict } from '../../bonds/conflict.ts'
import { networkOf } from '../../bonds/network.ts'
import { checkPledge, checkPledgeAside, signRelease } from '../../bonds/pledge.ts'
import { checkStatement, checkTimely, signRevocation } from '../../bonds/statement.ts'
import { MONDAY, network, pledgeBy, sha256, signerFor, stampFor } from '../support/isps.ts'

const [a, b, c] = ['a.test', 'b.test', 'c.test'].map(signerFor)
const domainStamp = await stampFor(a, 'a.test')
const pledge = pledgeBy(a)
const toC = (terms) => pledgeBy(a, { receiver: c.key, from: MONDAY + HOUR, ...terms })
const reasonFor = async (statement) =>
  (await checkStatement(network, { pledge, domainStamp, ...statement })).reason

describe('a pledge', () => {
  test.each([
    ['as a wallet makes it', pledge, undefined],
    ['with a short window', pledgeBy(a, { window: { from: MONDAY, until: MONDAY + DAY } }), 'bad-window'],
    ['with a long window', pledgeBy(a, { window: { from: MONDAY, until: MONDAY + 3 * DAY } }), 'bad-window'],
    ['of a bond that expires in the window', pledgeBy(a, { bondExpires: MONDAY + DAY }), 'bad-window'],
    ['of a bond that lasts for years', pledgeBy(a, { bondExpires: MONDAY + 999 * DAY }), 'bad-window'],
    ['signed by another key', pledgeBy({ key: a.key, sign: b.sign }), 'bad-signature'],
    ['for another network', pledgeBy(a, { on: networkOf('hashcash') }), 'bad-signature'],
  ])('%s', async (_, candidate, reason) => {
    expect(checkPledge(network, candidate)?.reason).toBe(reason)
    expect((await checkPledgeAside(network, candidate))?.reason).toBe(reason)
  })
})

describe('a second pledge', () => {
  test.each([
    ['to another ISP conflicts', toC(), true],
    ['for another recipient at the same ISP conflicts', pledgeBy(a, { tag: sha256('other') }), true],
    ['that overlaps by one second conflicts', toC({ from: pledge.window.until - 1 }), true],
    [
      'with a release that the origin signed itself conflicts',
      toC({ releases: [signRelease(network, a, pledge.id)] }),
      true,
    ],
    [
      'with the release of some other pledge conflicts',
      toC({ releases: [signRelease(network, b, sha256('x'))] }),
      true,
    ],
    ["with the receiver's release does not", toC({ releases: [signRelease(network, b, pledge.id)] }), false],
    ['after the window does not', toC({ from: pledge.window.until }), false],
    ['of another bond does not', toC({ bond: sha256('other') }), false],
    ['by another key does not', pledgeBy(c), false],
    [
      'with the same terms and another signature does not',
      { ...pledge, signature: new Uint8Array(64) },
      false,
    ],
  ])('%s', async (_, other, convicts) => {
    expect([conflict(network, pledge, other), conflict(network, other, pledge)]).toEqual([convicts, convicts])
    expect(await reasonFor({ kind: 'conviction', other })).toBe(convicts ? undefined : 'no-conflict')
  })

  test('that the origin did not sign convicts nobody, on either side', async () => {
    const forged = pledgeBy({ key: a.key, sign: c.sign }, { receiver: c.key })
    expect(await reasonFor({ kind: 'conviction', other: forged })).toBe('bad-signature')
    expect(await reasonFor({ kind: 'conviction', pledge: forged, other: pledge })).toBe('bad-signature')
  })
})

describe('a revocation', () => {
  const { from, until } = pledge.window
  test.each([
    ['by the receiver, at the start', b, from, undefined],
    ['by the receiver, in the last second', b, until - 1, undefined],
    ['dated before the window', b, from - 1, 'bad-window'],
    ['dated after the window', b, until, 'bad-window'],
    ['by a third party', c, from, 'bad-signature'],
  ])('%s', async (_, signer, date, reason) => {
    expect(await reasonFor(signRevocation(network, signer, { pledge, domainStamp }, date))).toBe(reason)
  })
})

test("a statement needs the origin's own domain stamp", async () => {
  const sighting = async (stamp) => reasonFor({ kind: 'sighting', domainStamp: await stamp })
  expect(await sighting(domainStamp)).toBeUndefined()
  expect(await sighting(stampFor(b, 'a.test'))).toBe('wrong-key')
  expect(await sighting(stampFor(a, 'a.test', { bits: 5 }))).toBe('weak')
  expect(await sighting(stampFor(a, 'alice@a.test', { bits: 8 }))).toBe('wrong-resource')
  expect(await sighting(stampFor(a, 'a.test', { now: MONDAY - 366 * DAY }))).toBe('expired')
})

test('a sighting lasts for its window, a revocation as long as the bond, and a conviction for ever', () => {
  const expired = (now) =>
    ['sighting', 'revocation', 'conviction'].filter((kind) => checkTimely({ kind, pledge }, now))
  expect(expired(pledge.window.until - 1)).toEqual([])
  expect(expired(pledge.window.until)).toEqual(['sighting'])
  expect(expired(pledge.bondExpires)).toEqual(['sighting', 'revocation'])
})
