import { expect, test } from 'vitest'
import { CAPTCHA_CENTS, stampCents } from '../../bonds/hardware.ts'
import { findScenario } from '../../simulations/catalogue.ts'
import { planOf } from '../../simulations/plan.ts'
import { adviseOn } from '../../simulations/price-advice.ts'
import { play } from './play.ts'

const PRICE = 0.05
const SMALL = { isps: 3, messages: 100, days: 60, bystanderMessages: 0 }
const TINY = { ...SMALL, messages: 10, days: 10, toll: 1 }

const { config } = adviseOn({
  cents: PRICE,
  profile: 'hashcash',
  messages: 1,
  falseAlarmRate: 0,
  hourPrice: 1,
})

/** Plays the printed settings, under the names that they have in a node's config. */
function search(changes) {
  const choices = Object.entries({
    ...config.policy,
    ...config.price,
    toll: config.toll.share,
    ...SMALL,
    ...changes,
  })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ({ name, value, place: 'test' }))
  return play('cheapest', 'full', planOf(findScenario('cheapest'), choices).settings)
}

const near = (cents) => expect.toSatisfy((found) => Math.abs(found / cents - 1) < 0.01)
const BOND = stampCents('sha1', config.price.sha1_bits)

test('at the printed settings, no way into a strict site is under the price', async () => {
  const { centsPerSpamRead, attempts } = await search({})
  expect(centsPerSpamRead).toBeGreaterThanOrEqual(PRICE)
  expect(centsPerSpamRead).toBeLessThan(0.51 * BOND)
  for (const strategy of ['stamp', 'ticket'])
    expect(attempts).toContainEqual(expect.objectContaining({ strategy, centsPerSpamRead: near(BOND) }))
})

test.for([
  [{ max_readers: undefined }, /\+alias$/, BOND / 20],
  [{ max_readers: 4 }, /\+alias$/, BOND / 4],
  [{ stamp_bits: 31 }, /^stamp$/, stampCents('sha1', 31)],
  [{ ticket_bits: 33 }, /^ticket$/, stampCents('sha1', 33)],
  [{ argon2id_bits: 12 }, /^(?!stamp|ticket)/, stampCents('argon2id', 12)],
  [{ captchas: 'bonds', captcha_cents: 0.02 }, /\+captcha$/, 0.02],
  [{ captchas: 'tickets', captcha_cents: 0.02 }, /^ticket$/, 0.02],
])('the search finds the way in that %o leaves', async ([changes, strategy, cents]) => {
  const outcome = await search({ ...TINY, ...changes })
  expect(outcome).toMatchObject({ strategy: expect.stringMatching(strategy), centsPerSpamRead: near(cents) })
  expect(outcome.centsPerSpamRead).toBeLessThan(PRICE)
})

test("a CAPTCHA is played at a solver's price, until the tariff no longer takes it", async () => {
  const [taken, refused] = [
    await search({ ...TINY, captchas: 'bonds' }),
    await search({ ...TINY, captchas: 'bonds', sha1_bits: 40, argon2id_bits: undefined }),
  ]
  expect(taken.centsPerSpamRead).toEqual(near(CAPTCHA_CENTS))
  expect(refused.centsPerSpamRead).toEqual(near(stampCents('sha1', 40)))
})

test('max_readers counts only at a level, as on a node', async () => {
  expect((await search({ ...TINY, level: undefined })).centsPerSpamRead).toEqual(near(BOND / 20))
})

test("with no price named, the cents are those of the network's own work, whatever the hardware", async () => {
  const argon2 = { work: 'argon2id', userBits: 13, domainBits: 22, hashRate: 100 }
  const outcome = await play('cheapest', 'full', { ...TINY, ...argon2 })
  expect(outcome).toMatchObject({
    secondsPerSpamRead: near(81.92),
    centsPerSpamRead: near(stampCents('argon2id', 13)),
  })
})
