import { expect, test } from 'vitest'
import { spreadOf } from '../../simulations/bond-scenario.ts'
import { Topology } from '../../simulations/model/links.ts'
import { readingDelay } from '../../simulations/model/mail.ts'
import { Random } from '../../simulations/model/random.ts'
import { Timeline } from '../../simulations/model/timeline.ts'
import { describeRange, rangeOf } from '../../simulations/report/summary.ts'
import { worldSettings } from '../../simulations/settings.ts'
import { play } from './play.ts'

test('events happen in the order of time, and then of booking', async () => {
  const timeline = new Timeline()
  const seen = []
  const note = (name) => () => seen.push(`${name}@${timeline.now}`)
  timeline.at(2, note('b'))
  timeline.at(2, () => timeline.at(0, note('past')))
  timeline.at(2, note('c'))
  timeline.at(Infinity, note('never'))
  timeline.at(1, note('a'))
  await timeline.run()
  expect(seen).toEqual(['a@1', 'b@2', 'c@2', 'past@2'])
})

test('people read after a median of 29 hours and a mean of 57', () => {
  const [settings, random] = [worldSettings.parse({}), new Random('readers')]
  const hours = Float64Array.from({ length: 100_000 }, () => readingDelay(settings, random) / 3600).sort()
  expect(hours[50_000]).toBeCloseTo(29, 0)
  expect(Math.abs(hours.reduce((a, b) => a + b) / hours.length - 57)).toBeLessThan(1)
})

test('a host is down for the share of the time that was set', () => {
  const host = new Topology(worldSettings.parse({ downtime: 0.2 }), new Random('links')).add({
    reliable: false,
  })
  const moments = Array.from({ length: 50_000 }, (_, n) => n * 600)
  expect(moments.filter((moment) => host.upAt(moment) > moment).length / moments.length).toBeCloseTo(0.2, 1.5)
})

test('if gossip loses everything, catching up still spreads a conviction, in rounds', async () => {
  const settings = { isps: 40, bonds: 2, downtime: 0 }
  expect((await play('blast', 'full', settings)).secondsTo95Percent).toBeLessThan(1)
  const { secondsTo95Percent, spread } = await play('blast', 'full', { ...settings, loss: 1 })
  expect(secondsTo95Percent).toBeGreaterThan(1)
  expect(spread.at(-1)[1]).toBe(1)
})

test('ISPs that never learn count against the 95%', () => {
  const delays = Array.from({ length: 19 }, (_, n) => n)
  expect(spreadOf(delays, 20).secondsTo95Percent).toBe(18)
  expect(spreadOf(delays, 21).secondsTo95Percent).toBeNull()
})

test('in a range, "never" stands above every number', () => {
  const outcomes = [{ time: null }, { time: 30 }, { time: 4 }]
  expect(rangeOf(outcomes, 'time')).toEqual({ min: 4, median: 30, max: null })
  expect(describeRange(outcomes, 'time', { unit: 'seconds', absent: 'never' })).toBe('4 s to never')
})
