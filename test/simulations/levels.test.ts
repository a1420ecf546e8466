import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { DAY } from '../../base/time.ts'
import { findScenario } from '../../simulations/catalogue.ts'
import { Random } from '../../simulations/model/random.ts'
import { planOf } from '../../simulations/plan.ts'
import { formatScenarioFile, parseScenarioFile } from '../../simulations/scenario-file.ts'
import { poebond, scratchFolder } from '../support/cli.ts'
import { play } from './play.ts'

const SMALL = { isps: 3, messages: 200, bystanderMessages: 0 }
const TINY = { ...SMALL, messages: 30, days: 10 }

function traceOf(lines) {
  const path = join(scratchFolder(), 'trace')
  writeFileSync(path, lines.join('\n'))
  return path
}

function randomTrace() {
  const random = new Random('trace')
  const person = () => Math.floor(40 * random.fraction() ** 2)
  const line = () => `${person()} ${person()} ${Math.floor(random.fraction() * 500 * DAY)}`
  return traceOf(Array.from({ length: 900 }, line))
}

const planWith = (scenario, settings, before = []) =>
  planOf(findScenario(scenario), [
    ...before,
    ...Object.entries(settings).map(([name, value]) => ({ name, value, place: '--set' })),
  ])

test('at ask, missed spam is free, and no tactic gets a doubted spam read for much under half a bond', async () => {
  const outcome = await play('cheapest', 'full', { ...SMALL, level: 'ask', missRate: 0.3 })
  expect(outcome).toMatchObject({ strategy: 'unpaid', secondsPerSpamRead: 0, honestConvicted: 0 })
  // A hundred bonds give the price to within a few per cent.
  expect(outcome.secondsPerDoubtedRead).toBeGreaterThan(335)
  expect(outcome.secondsPerDoubtedRead).toBeLessThan(355)
  const attempt = (name) => outcome.attempts.find(({ strategy }) => strategy === name)
  // Who pays for everything is tolled only on the doubted part.
  for (const name of ['patient', 'guest']) expect(attempt(name).secondsPerSpamRead, name).toBeLessThan(280)
  for (const name of ['selective', 'guest+selective'])
    expect(attempt(name).secondsPerSpamRead, name).toBe(attempt(name).secondsPerDoubtedRead)
})

test.for([
  ['watch', 0.3, 0, null],
  ['watch', 0, null, null],
  ['ask', 1e-6, 0, 700],
  ['ask', 0, 700, 700],
  ['ask', 1, 0, 700],
  ['strict', 0.3, 700, 700],
])(
  'at %s with a miss rate of %d, a spam costs %s s and a doubted one %s s',
  async ([level, missRate, ...prices]) => {
    const outcome = await play('cheapest', 'full', { ...TINY, level, missRate, toll: 1 })
    const rounded = (price) => price && Math.round(price)
    expect([outcome.secondsPerSpamRead, outcome.secondsPerDoubtedRead].map(rounded)).toEqual(prices)
  },
)

test("a convict's spam is read as far as the filter misses it, except at strict", async () => {
  const read = async (settings, defence = 'full') =>
    (await play('blast', defence, { isps: 10, bonds: 100, rate: 20, missRate: 0.3, ...settings })).read
  const missed = expect.toSatisfy((count) => 240 < count && count < 340)
  expect(await read({ level: 'ask' })).toEqual(missed)
  expect(await read({ level: 'strict' })).toBe(0)
  expect(await read({ level: 'strict' }, 'none')).toEqual(missed)
  expect(await read({ level: 'strict', adoption: 0 })).toEqual(missed)
})

test('at ask, honest senders pay only for what is doubted, and at watch that is left in Junk', async () => {
  const common = { trace: randomTrace(), isps: 3, replay: 'counters' }
  const [refusing, watch, ask, strict] = await Promise.all(
    [{ toll: 0.5 }, { level: 'watch' }, { level: 'ask' }, { level: 'strict' }].map((settings) =>
      play('trace', 'full', { ...common, ...settings }),
    ),
  )
  expect(refusing).not.toHaveProperty('outsideInboxShare')
  expect(strict).toEqual({ ...refusing, outsideInboxShare: 0 })
  expect(watch).toMatchObject({
    secondsPerMessage: 0,
    outsideInboxShare: expect.toSatisfy((share) => 0.02 < share && share < 0.08),
  })
  expect(ask.outsideInboxShare).toBe(0)
  expect(ask.secondsPerMessage).toBeGreaterThan(0)
  expect(ask.secondsPerMessage).toBeLessThan(strict.secondsPerMessage / 10)
})

test.for(['watch', 'ask', 'strict'])('at %s, counting gives the figures of the ledgers', async (level) => {
  const settings = { trace: randomTrace(), isps: 3, level, toll: 0.5, falseAlarmRate: 0.4, poolTolled: 5 }
  const real = await play('trace', 'full', { ...settings, replay: 'ledgers' })
  const counted = await play('trace', 'full', { ...settings, replay: 'counters' })
  expect(Math.min(real.tolls, real.outsideInboxShare)).toBeGreaterThan(0)
  for (const field of ['tolls', 'tollsSpared', 'bondedShare', 'trustedShare', 'outsideInboxShare'])
    expect(counted[field], field).toBe(real[field])
})

test("a level sets the toll unless one is written, also when it is added to a scenario's template", () => {
  const tollAtAsk = (settings) => {
    const template = Buffer.from(formatScenarioFile(planWith('cheapest', settings)))
    return planWith('cheapest', { level: 'ask' }, parseScenarioFile('f', template).choices).settings.toll
  }
  expect([{}, { toll: 0.25 }, { level: 'strict', toll: 0 }].map(tollAtAsk)).toEqual([0.5, 0.25, 0])
  expect([{}, { level: 'watch' }].map((settings) => planWith('trace', settings).settings.toll)).toEqual([
    0, 0,
  ])
})

test.for([
  ['cheapest', { miss_rate: '30%' }, '--set: miss_rate counts only at a level'],
  ['trace', { false_alarm_rate: 0.2 }, '--set: false_alarm_rate counts only at a level'],
  ['blast', { level: 'ask', mark_share: 1 }, '--set: mark_share counts only where no level is set.'],
  ['cheapest', { level: 'aks' }, '--set: level takes one of watch, ask, strict, not "aks".'],
])('%s refuses %o', ([scenario, settings, problem]) => {
  expect(() => planWith(scenario, settings)).toThrow(problem)
})

test('a sweep can be a table, with the levels side by side', async () => {
  const settings = ['level=watch,ask,strict', 'false_alarm_rate=100%'].flatMap((one) => ['--set', one])
  const { stdout } = await poebond([
    'simulate',
    'trace',
    '--trace',
    traceOf(['1 2 0']),
    '--table',
    ...settings,
  ])
  expect(stdout).toMatch(/^level +watch +ask +strict$/m)
  expect(stdout).toMatch(/outside the inbox +100% +0% +0%$/m)
})
