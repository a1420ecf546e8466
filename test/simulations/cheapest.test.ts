import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { findScenario } from '../../simulations/catalogue.ts'
import { sweepOf } from '../../simulations/plan.ts'
import { TACTICS } from '../../simulations/scenarios/cheapest-attacks.ts'
import { poebond, scratchFolder } from '../support/cli.ts'
import { play } from './play.ts'

const SMALL = { isps: 3, messages: 200, bystanderMessages: 0 }

test('at a toll of one half, no tactic takes a spam far below half a bond', async () => {
  const { secondsPerSpamRead, attempts, honestConvicted } = await play('cheapest', 'full', {
    ...SMALL,
    toll: 0.5,
  })
  expect(secondsPerSpamRead).toBeGreaterThan(335)
  expect(secondsPerSpamRead).toBeLessThan(355)
  expect(new Set(attempts.flatMap(({ strategy }) => strategy.split('+')))).toEqual(
    new Set(['patient', 'guest', ...Object.keys(TACTICS)]),
  )
  expect(attempts.find(({ strategy }) => strategy === 'twice').rogueConvicted).toBe(true)
  expect(honestConvicted).toBe(0)
})

test('the search finds what a weaker defence leaves open', async () => {
  const local = await play('cheapest', 'local', { ...SMALL, toll: 0.5 })
  expect(local.strategy).toMatch(/deaf|final/)
  expect(local.secondsPerSpamRead).toBeLessThan(150)
  const untolled = await play('cheapest', 'full', { ...SMALL, days: 30 })
  expect(untolled.strategy).toBe('guest')
  expect(untolled.patientSeconds).toBeLessThan(70)
})

test('where a receiver only marks, the cheapest spam pays nothing, and a pass costs what it did', async () => {
  const outcome = await play('cheapest', 'full', { ...SMALL, messages: 60, toll: 1, markShare: 0.4 })
  expect(outcome).toMatchObject({ strategy: 'unpaid', secondsPerSpamRead: 0, read: 20 })
  expect(outcome.secondsPerPassRead).toBeGreaterThan(690)
})

test("a convict's mail is still read where it is only marked, or where no node runs", async () => {
  const blast = (settings) => play('blast', 'full', { isps: 10, bonds: 100, rate: 20, ...settings })
  expect((await blast({})).read).toBe(0)
  expect((await blast({ adoption: 0.7 })).read).toBe(300)
  const [marked, filtered] = [
    await blast({ markShare: 1 }),
    await blast({ markShare: 1, unpaidSpamRate: 0.1 }),
  ]
  expect(marked).toMatchObject({ delivered: 1000, rogueConvicted: true })
  expect(marked.read).toBeGreaterThan(900)
  expect(filtered.read).toBeLessThan(150)
})

test('a list of values is a sweep, and a number with a comma in it is not', () => {
  const valuesOf = (name, value) =>
    sweepOf(findScenario('patient'), [{ name, value, place: '--set' }]).plans.map(
      ({ settings }) => settings[name],
    )
  expect(['0,0.25,50%', '0,1', '0,5', '0,001'].map((value) => valuesOf('toll', value))).toEqual([
    [0, 0.25, 0.5],
    [0, 1],
    [0.5],
    [0.001],
  ])
  expect(['2,500', '100, 200', '10,20'].map((value) => valuesOf('bonds', value))).toEqual([
    [2500],
    [100, 200],
    [10, 20],
  ])
  expect(() => valuesOf('toll', '0,0.5,2')).toThrow(/--set: toll takes a number from 0 to 1, not "?2/)
})

test("a sweep prints a row for each value, and charts the spammer's price against the honest sender's", async () => {
  const [trace, html] = ['trace', 'report.html'].map((name) => join(scratchFolder(), name))
  writeFileSync(trace, '1 2 0\n2 1 5\n1 3 9\n1 4 9\n')
  const small = ['messages=20', 'days=10', 'bystander_messages=0', 'toll=0,1'].flatMap((setting) => [
    '--set',
    setting,
  ])
  const { stdout } = await poebond([
    'simulate',
    'cheapest',
    '--isps',
    '4',
    '--trace',
    trace,
    '--html',
    html,
    ...small,
  ])
  const [heads, ...rows] = stdout
    .trim()
    .split('\n')
    .map((line) => line.split(','))
  const column = (name) => rows.map((row) => Math.round(row[heads.indexOf(name)]))
  expect([column('toll'), column('secondsPerHonestMessage')]).toEqual([
    [0, 1],
    [0, 350],
  ])
  expect(column('secondsPerSpamRead')[1]).toBe(700)
  expect(readFileSync(html, 'utf8')).toMatch(/against the honest sender.*<svg.*toll = 1/s)
})
