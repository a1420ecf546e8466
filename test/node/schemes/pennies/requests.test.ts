import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { activityOf } from '../../../../node/schemes/pennies/activity.ts'
import { tradeWithUser } from '../../../../node/schemes/pennies/books.ts'
import { recallOverdue } from '../../../../node/schemes/pennies/paying.ts'
import { receive } from '../../../../node/schemes/pennies/receiving.ts'
import { makeRequest, ruleOnRequest, withdrawRequest } from '../../../../node/schemes/pennies/requests.ts'
import { pennyFigures } from '../../../../node/schemes/pennies/routes.ts'
import { balance, world, write } from './fixtures.ts'

/** The user's balance, what users hold, the deposit, and the number of open requests. */
async function books(house) {
  const { held, deposit, requests } = await pennyFigures(house)
  return [await balance(house), held, deposit, requests.length]
}

test('what is to be cashed is set aside once, cannot be spent, and is paid out once', async () => {
  const { a, b, audited } = await world()
  const [first, second] = await Promise.all([1, 2].map(() => makeRequest(b, b.user, 'sell', 10)))
  expect(second).toEqual(first)
  expect(await books(b)).toEqual([0, 10, 90, 1])
  expect((await write(b, a)).reason).toBe('overdrawn')
  expect((await tradeWithUser(b, 'user+x@b.test', { side: 'sell', amount: 1 })).reason).toBe('overdrawn')
  const outcomes = await Promise.all([
    ruleOnRequest(b, first.id, true),
    ruleOnRequest(b, first.id, true),
    withdrawRequest(b, b.user, first.id),
  ])
  expect(outcomes.map((one) => one.state ?? one.reason)).toEqual([
    'confirmed',
    'unknown-order',
    'unknown-order',
  ])
  expect(await books(b)).toEqual([0, 0, 100, 0])
  expect((await audited()).clean).toBe(true)
})

test('a request that is withdrawn or declined gives back what it set aside, and only its user can withdraw it', async () => {
  const { b } = await world()
  const { id } = await makeRequest(b, b.user, 'sell', 4)
  expect((await withdrawRequest(b, 'other@b.test', id)).reason).toBe('unknown-order')
  for (const _ of [1, 2]) must(await withdrawRequest(b, b.user, id))
  expect(await books(b)).toEqual([10, 10, 90, 0])
  const next = await makeRequest(b, b.user, 'sell', 5)
  for (const stale of [
    withdrawRequest(b, b.user, id),
    ruleOnRequest(b, id, true),
    ruleOnRequest(b, 'ü', true),
  ])
    expect((await stale).reason).toBe('unknown-order')
  must(await ruleOnRequest(b, next.id, false))
  expect(await books(b)).toEqual([10, 10, 90, 0])
})

test('requests are bounded, and a purchase waits for a deposit that covers it', async () => {
  const { b, time } = await world({ startingBalance: 0 })
  const reasonFor = async (side, amount) => (await makeRequest(b, b.user, side, amount)).reason
  for (const amount of [0, -1, 1.5, '1', 1e10]) expect(await reasonFor('buy', amount)).toBe('bad-amount')
  expect(await reasonFor('sell', 1)).toBe('overdrawn')
  for (let made = 0; made < 10; made++) {
    const { id } = must(await makeRequest(b, b.user, 'buy', 101))
    expect(await reasonFor('buy', 1)).toBe('over-limit')
    expect((await ruleOnRequest(b, id, true)).reason).toBe('overdrawn')
    expect(await books(b)).toEqual([0, 0, 100, 1])
    must(await withdrawRequest(b, b.user, id))
  }
  expect(await reasonFor('buy', 30)).toBe('rate-limited')
  time.now += DAY
  must(await ruleOnRequest(b, (await makeRequest(b, b.user, 'buy', 30)).id, true))
  expect(await books(b)).toEqual([30, 30, 70, 0])
})

test("a user's latest ten changes are kept, the newest first", async () => {
  const { a, b, time, carry } = await world()
  const kindsAt = async ({ store, user }) => (await activityOf(store, user)).map(({ kind }) => kind)
  for (let sent = 0; sent < 9; sent++) must(await receive(b, await write(a, b)))
  await write(a, b)
  time.now += 6 * DAY
  await carry()
  await recallOverdue(a)
  await carry()
  expect(await kindsAt(a)).toEqual(['refunded', ...Array(9).fill('paid')])
  expect(await kindsAt(b)).toEqual(Array(9).fill('received'))
})
