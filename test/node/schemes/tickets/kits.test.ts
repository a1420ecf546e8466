import { expect, test } from 'vitest'
import { must } from '../../../../base/refusal.ts'
import { DAY } from '../../../../base/time.ts'
import { mint } from '../../../../minting/mint.ts'
import { orderForKit } from '../../../../tickets/client.ts'
import { authority, scheme as captchaScheme, issue } from '../../captchas/fixtures.ts'
import { ALICE, reasonOf, scheme } from './support.ts'

const work = (kit, changes) => mint({ ...orderForKit(kit), ...changes })

test('a balance gives tickets until it runs out, then kits, and a retry gives the same and costs nothing', async () => {
  const { tickets, kits, balance, engine } = await scheme()
  await tickets.kits.grant(ALICE, 2)
  const first = await kits({ id: 'one', count: 3 })
  expect(first.map((offer) => 'ticket' in offer)).toEqual([true, true, false])
  await tickets.kits.grant(ALICE, 5)
  expect(await (await scheme({ engine })).kits({ id: 'one', count: 3 })).toEqual(first)
  expect(await balance()).toBe(5)
  expect(await kits({ id: 'one' }, 'b'.repeat(32))).toEqual([
    expect.objectContaining({ kit: expect.any(String) }),
  ])
})

test('requests at the same time cannot overdraw an account', async () => {
  const { tickets, kits, balance } = await scheme()
  await tickets.kits.grant(ALICE, 7)
  const offers = (
    await Promise.all(Array.from({ length: 10 }, () => kits({ count: 2, challenge: 'none' })))
  ).flat()
  expect(offers.map(reasonOf).sort()).toEqual([...Array(13).fill('no-balance'), ...Array(7).fill('ok')])
  expect(await balance()).toBe(0)
})

test.each(['sha1', 'argon2id'])(
  'a kit solved with %s is one ticket, however often it is solved',
  async (challenge) => {
    const { kits, solve, cancel } = await scheme()
    const [offer] = await kits({ challenge })
    expect(offer.challenge.kind).toBe(challenge)
    expect(reasonOf(await cancel(offer.kit))).toBe('malformed')
    const held = must(await solve(offer.kit, await work(offer)))
    expect(await solve(offer.kit, await work(offer))).toEqual(held)
    expect(reasonOf(await cancel(held.ticket))).toBe('ok')
  },
)

test('cheap, borrowed and wrong work each use a guess, a repeat does not, and then the kit is dead', async () => {
  const { kits, solve } = await scheme()
  const [offer, other] = await kits({ count: 2 })
  const wrong = [
    await work(offer, { bits: 5 }),
    await work(other),
    await work(offer, { work: 'argon2id', bits: 0 }),
  ]
  for (const answer of [wrong[0], wrong[0], wrong[0], ...wrong])
    expect(reasonOf(await solve(offer.kit, answer))).toBe('wrong-answer')
  expect(reasonOf(await solve(offer.kit, await work(offer)))).toBe('no-guesses-left')
})

test('a kit cannot be made cheaper, solved by another account, or solved late', async () => {
  const { kits, solve, time } = await scheme()
  const [offer] = await kits()
  const stamp = await work(offer)
  const refused = [
    await solve(offer.kit.replace(':sha1:6:', ':sha1:1:'), stamp),
    await solve(offer.kit.replace('a.test', 'b.test'), stamp),
    await solve(offer.kit, stamp, 'b'.repeat(32)),
    await solve('kit1:', stamp),
  ]
  time.now += 30 * DAY
  expect([...refused, await solve(offer.kit, stamp)].map(reasonOf)).toEqual([
    'forged',
    'foreign',
    'wrong-key',
    'malformed',
    'expired',
  ])
})

test('only the challenges on offer are set', async () => {
  expect(reasonOf((await (await scheme()).kits({ challenge: 'captcha' }))[0])).toBe('wrong-work')
  expect(reasonOf((await (await scheme({ challenges: [] })).kits())[0])).toBe('no-balance')
})

test('a CAPTCHA buys a ticket or a bond but not both, within its guesses', async () => {
  const { captchas, stock, context, time } = captchaScheme()
  must(await captchas.import([await issue(3)]))
  const { kits, solve, cancel } = await scheme({
    store: context.store,
    time,
    challenges: ['captcha'],
    captchas: stock,
  })
  const idOf = ({ kit }) => kit.split(':')[6]
  expect(reasonOf((await kits({ count: 2 }))[0])).toBe('over-limit')

  const [first] = await kits({ id: 'first' })
  expect(await kits({ id: 'first' })).toEqual([first])
  expect(Buffer.from(first.challenge.picture, 'base64').toString('latin1', 1, 4)).toBe('PNG')
  for (const _ of [1, 2, 3]) expect((await solve(first.kit, 'AAAAAAAA')).detail).toContain('2 guesses')
  const held = must(await solve(first.kit, authority.answer(100).toLowerCase()))
  expect(await solve(first.kit, authority.answer(100))).toEqual(held)
  expect(reasonOf(await cancel(held.ticket))).toBe('ok')
  expect(reasonOf(await captchas.solve(idOf(first), authority.answer(100), 'user@a.test'))).toBe('replayed')

  const [second] = await kits()
  must(await captchas.solve(idOf(second), authority.answer(101), 'user@a.test'))
  expect(reasonOf(await solve(second.kit, authority.answer(101)))).toBe('replayed')

  const [third] = await kits()
  for (const guess of ['A', 'B', 'C']) await solve(third.kit, guess.repeat(8))
  expect(reasonOf(await solve(third.kit, authority.answer(102)))).toBe('no-guesses-left')
  expect(reasonOf((await kits())[0])).toBe('out-of-stock')
})

test('one solved kit buys one Argon2id check, however often it is handed in', async () => {
  const { tickets, kits } = await scheme()
  const [offer] = await kits({ challenge: 'argon2id' })
  const solutions = Array(20).fill({ kit: offer.kit, answer: await work(offer) })
  let checks = 0
  const outcomes = await tickets.kits.solve(ALICE, solutions, {
    takeGuess: () => ++checks,
    returnGuess() {},
  })
  expect([new Set(outcomes.map((held) => must(held).ticket)).size, checks]).toEqual([1, 1])
})
