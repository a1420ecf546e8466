import { expect, test } from 'vitest'
import { isoTime } from '../../base/time.ts'
import { parseMoment } from '../../base/typed-time.ts'

const now = Date.parse('2026-03-10T23:30:00Z') / 1000

test.each([
  ['2h', {}, '2026-03-10T21:30:00Z'],
  [' 90 minutes ago ', {}, '2026-03-10T22:00:00Z'],
  ['1.5D', {}, '2026-03-09T11:30:00Z'],
  ['99y', {}, '1970-01-01T00:00:00Z'],
  ['2026-03-01', {}, '2026-03-01T00:00:00Z'],
  ['2026-03-01', { isEnd: true }, '2026-03-01T23:59:59Z'],
  ['2026-03-01 14:00', { offset: 60, isEnd: true }, '2026-03-01T13:00:00Z'],
  ['2026-03-01T14:00-05:00', { offset: 60 }, '2026-03-01T19:00:00Z'],
  ['9am', {}, '2026-03-10T09:00:00Z'],
  ['12:15 AM', {}, '2026-03-10T00:15:00Z'],
  ['23:45', {}, '2026-03-09T23:45:00Z'],
  ['Friday', {}, '2026-03-06T00:00:00Z'],
  ['Yesterday', {}, '2026-03-09T00:00:00Z'],
  ['today', { offset: 60 }, '2026-03-10T23:00:00Z'],
])('%j with %j is %s', (typed, reading, wanted) => {
  expect(isoTime(parseMoment(typed, now, reading))).toBe(wanted)
})

test.each(['', '2', '-2h', '2M', '2026-02-30', '03/01/2026', 'noon', '25:00'])(
  '%j is refused, with examples',
  (typed) => {
    expect(parseMoment(typed, now).detail).toContain('a span such as 2h')
  },
)
