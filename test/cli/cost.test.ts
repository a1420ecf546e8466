import fc from 'fast-check'
import { parse } from 'smol-toml'
import { expect, test } from 'vitest'
import { HONEST_RATES } from '../../bonds/hardware.ts'
import { parseConfig } from '../../node/settings.ts'
import {
  byPaperFormula,
  centsInWholeTokens,
  centsPerMessage,
  outboundWaysTo,
  PAPER,
} from '../../simulations/economics.ts'
import { startIsps } from '../node/mail/support.ts'
import { play } from '../simulations/play.ts'
import { poebond } from '../support/cli.ts'

const PUBLISHED = [
  [0.0126, {}],
  [0.0173, { times: 20 }],
  [0.019, { times: 30 }],
  [0.0121, { daily: 300 }],
  [0.0606, { price: 0.1, every: 1, times: 1000, daily: 300 }],
]

const error = (value, expected) => Math.abs(value / expected - 1)
const cost = (line) => poebond(['cost', ...line.split(' ')])

test.for(PUBLISHED)("the paper's %s cents", ([cents, changes]) => {
  const model = { ...PAPER, ...changes }
  expect(error(centsPerMessage(model), cents)).toBeLessThan(0.01)
  expect(byPaperFormula(model)).toBeCloseTo(cents, 4)
})

test("the paper's other examples: a CAPTCHA at sign-up, and a dollar for 400 a day", () => {
  expect(centsPerMessage({ ...PAPER, every: 1, times: 1, lag: 0 })).toBeCloseTo(0.002, 9)
  // That figure follows from section 4.1, where a stream lives one day longer than in section 4.3.
  expect(centsPerMessage({ ...PAPER, price: 100, every: 1, times: 1, daily: 400, lag: 3 })).toBeCloseTo(
    0.05,
    3,
  )
})

/** Walks through a stream's life, one message at a time. */
function summed({ price, every, times, daily, lag, complaintRate: p }) {
  let [messages, parts, wholes] = [0, 0, 0]
  for (let before = 0, chance = 1; chance > 1e-13; before++) {
    const heardOf = lag === 0 ? before : daily * Math.max(0, Math.floor(Math.floor(before / daily) - lag) + 1)
    chance = (1 - p) ** heardOf
    messages += chance
    if (before < every * times) parts += chance / every
    if (before < every * times && before % every === 0) wholes += chance
  }
  return [parts, wholes].map((tokens) => (price * tokens) / messages)
}

const models = fc.record({
  price: fc.constantFrom(0.1, 2),
  every: fc.integer({ min: 1, max: 90 }),
  times: fc.oneof(fc.integer({ min: 0, max: 40 }), fc.constant(1e9)),
  daily: fc.integer({ min: 1, max: 120 }),
  lag: fc.constantFrom(0, 0.3, 1, 2, 2.4, 30),
  complaintRate: fc.constantFrom(0.005, 0.1, 1),
})

test("the answer is right outside the formula's assumptions too", () => {
  const property = fc.property(models, (model) => {
    const [parts, wholes] = summed(model)
    expect(centsPerMessage(model)).toBeCloseTo(parts, 9)
    expect(centsInWholeTokens(model)).toBeCloseTo(wholes, 9)
  })
  fc.assert(property, { numRuns: 100, seed: 9 })
  const silent = { ...PAPER, complaintRate: 0 }
  expect([centsPerMessage(silent), centsInWholeTokens(silent)]).toEqual([0, 0])
  expect(byPaperFormula({ ...PAPER, lag: 11 })).toBeNull()
})

test('each way to a target reaches it, and a little less does not', () => {
  const { alone, schedules } = outboundWaysTo(0.015, PAPER)
  const at = (changes) => centsPerMessage({ ...PAPER, ...changes })
  const steps = { price: -0.001, every: 1, times: -1, complaintRate: -0.000001 }
  for (const [name, step] of Object.entries(steps)) {
    expect(at({ [name]: alone[name] }), name).toBeGreaterThanOrEqual(0.015)
    expect(at({ [name]: alone[name] + step }), name).toBeLessThan(0.015)
  }
  expect(alone).toMatchObject({ daily: null, lag: null })
  expect(schedules.map(({ every }) => every)).toEqual([1, 2, 5, 10, 20, 50, 100])
  for (const { every, times } of schedules)
    expect([times, times - 1].map((times) => at({ every, times }) >= 0.015)).toEqual([true, false])
})

test('the command answers for streams and bonds, both ways round', async () => {
  const [streams, bonds, hopeless] = await Promise.all([
    cost('outbound --price 0.1 --every 1 --times 1000 --daily 300 --lag 2 --complaint-rate 1/1000 --json'),
    cost('bonds --complaint-rate 0.1% --target-seconds 346 --json'),
    cost('outbound --complaint-rate 0 --times 0 --target 1'),
  ])
  expect(error(JSON.parse(streams.stdout).centsPerMessage, 0.0606)).toBeLessThan(0.01)
  expect(JSON.parse(bonds.stdout)).toMatchObject({
    secondsPerMessage: expect.closeTo(5.74, 2),
    alone: { uses: 2, complaintRate: 0.4943 },
  })
  expect(hopeless).toMatchObject({ code: 1, stdout: expect.stringContaining('no value is enough') })
})

test.for(['every 0', 'complaint-rate 2'])('--%s is named', async (flag) => {
  const { code, stdout, stderr } = await cost(`outbound --json --${flag}`)
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' })
  expect(stderr).toContain(`--${flag.split(' ')[0]} takes`)
})

const ALONE = { users: 1, days: 1, messages: 30_000, complaintRate: 0.005 }

test.for([{ times: 3 }, { every: 70, times: 6, daily: 40 }, { times: 2, lag: 5 }, { every: 250, lag: 0 }])(
  'the real accounting costs a spammer what the model says: %j',
  async (changes) => {
    const outcome = await play('outbound', 'full', { ...ALONE, ...changes })
    expect(error(outcome.centsPerMessage, outcome.modelCentsInWholeTokens)).toBeLessThan(0.015)
    expect(outcome.centsPerMessage).toBeGreaterThan(outcome.modelCents * 0.985)
  },
)

test('ordinary users pay less than the spammer, and the same seed gives the same run', async () => {
  const settings = { users: 2, days: 200, medianDaily: 5, messages: 10_000, times: 3, complaintRate: 0.005 }
  const outcome = await play('outbound', 'full', settings)
  expect(outcome.centsPerWanted).toBeGreaterThan(0)
  expect(outcome.centsPerWanted).toBeLessThan(outcome.centsPerMessage / 2)
  expect(await play('outbound', 'full', settings)).toEqual(outcome)
  expect(await play('outbound', 'none', { ...settings, days: 5 })).toMatchObject({
    sent: 10_000,
    centsPerMessage: 0,
  })
})

test('cost bonds prices the toll in seconds, and in cents on a GPU for both profiles', async () => {
  const { stdout } = await poebond(['cost', 'bonds', '--toll', '50%', '--target-seconds', '346', '--json'])
  expect(JSON.parse(stdout)).toMatchObject({
    secondsPerMessage: expect.closeTo(350.35, 2),
    gpuCents: { hashcash: expect.closeTo(0.000427, 6), argon2: expect.closeTo(0.0114, 4) },
    deterrentCents: 0.05,
    alone: { toll: expect.closeTo(0.4938, 3) },
  })
})

const advice = async (flags) => JSON.parse((await cost(`bonds --json --cents ${flags}`)).stdout)

test('all that --cents prints can be pasted into a config', async () => {
  const { stdout } = await cost('bonds --cents 0.05')
  const site = 'domain = "b.test"\nspool.deliver_to = "127.0.0.1:10026"\npublic.url = "https://b.test"\n'
  expect(parseConfig(Buffer.from(site + stdout))).toMatchObject({
    policy: { level: 'strict', none: 'hold' },
    price: { sha1_bits: 38, argon2id_bits: 16, max_readers: 1 },
    minting: { max_sha1_bits: 38, max_argon2id_bits: 16 },
  })
  expect(stdout).toMatch(/mail recall.*Warning: this is more than other nodes mint by default/s)
})

test.for(['0.05', '0.08', '3', '0.05 --toll 0.1'])(
  'with the settings for --cents %s, a real node that had every way in open reports that price',
  async (flags) => {
    const { toml, settings, cheapestCents } = await advice(flags)
    const { b } = await startIsps({ a: {}, b: parse(toml) }, { pennies: true, captchas: 1 })
    const { protection } = await b.node.status()
    expect(protection.cheapestCents).toBeGreaterThanOrEqual(settings.cents)
    expect(protection.cheapestCents).toBeCloseTo(cheapestCents, 4)
    expect(cheapestCents).toBeLessThan(2.1 * settings.cents)
  },
)

test("the honest sender's cost follows the volume, the doubted share and the price of an hour", async () => {
  const { isp, phone } = await advice('0.05 --messages 200 --false-alarm-rate 20% --hour-price 3')
  const quickest = ({ sha1, argon2id }) => Math.min(2 ** 38 / sha1, 2 ** 16 / argon2id)
  const seconds = quickest(HONEST_RATES.server)
  const day = (bonds) => ({
    bonds: expect.closeTo(bonds, 3),
    seconds: expect.closeTo(bonds * seconds, 0),
    cents: expect.closeTo((3 * bonds * seconds) / 3600, 2),
  })
  expect(isp).toMatchObject({ isMintedByDefault: false, stock: 400, ask: day(20), strict: day(100) })
  expect(phone.seconds).toBe(quickest(HONEST_RATES.phone))
})

test("a price is never under the network's, and only a high one brings warnings", async () => {
  const [low, high, argon2] = await Promise.all([
    cost('bonds --cents 0.00001'),
    cost('bonds --cents 5'),
    advice('0.05 --profile argon2'),
  ])
  expect(parse(low.stdout).price).toMatchObject({ sha1_bits: 31, argon2id_bits: 9 })
  expect(low.stdout).not.toMatch(/Warning|minting/)
  expect(high.stdout).toMatch(/too long for a phone/s)
  expect(argon2).toMatchObject({ isp: { isMintedByDefault: true } })
  expect(argon2.config).not.toHaveProperty('minting')
})

test.for([
  ['--cents 0', '--cents takes'],
  ['--cents much', '--cents takes'],
  ['--cents 1e9', '--cents takes'],
  ['--cents 1 --toll 0', '--toll takes a number from 0.01'],
  ['--cents 1 --messages 0', '--messages takes'],
  ['--cents 1 --profile test', 'hashcash'],
  ['--cents 1 --target 1', '--target cannot be used with --cents'],
  ['--messages 5', '--messages counts only with --cents'],
])('cost bonds %s is refused', async ([flags, problem]) => {
  expect(await cost(`bonds ${flags}`)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(problem),
  })
})
