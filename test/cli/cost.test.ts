import fc from 'fast-check'
import { expect, test } from 'vitest'
import {
  byPaperFormula,
  centsInWholeTokens,
  centsPerMessage,
  outboundWaysTo,
  PAPER,
} from '../../simulations/economics.ts'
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
