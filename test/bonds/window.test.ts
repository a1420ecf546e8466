import fc from 'fast-check'
import { expect, test } from 'vitest'
import { DAY, HOUR, isoTime, MINUTE } from '../../base/time.ts'
import { checkDeliverable, overlap, windowFrom } from '../../bonds/window.ts'
import { at, MONDAY } from '../support/isps.ts'

test.each([
  ['Monday morning', '2026-03-02T09:00:00Z', '2026-03-04T09:00:00Z'],
  ['the first second of Thursday', '2026-03-05T00:00:00Z', '2026-03-07T00:00:00Z'],
  ['one second later', '2026-03-05T00:00:01Z', '2026-03-09T00:00:01Z'],
  ['Friday evening', '2026-03-06T18:30:00Z', '2026-03-10T18:30:00Z'],
  ['Saturday', '2026-03-07T12:00:00Z', '2026-03-11T00:00:00Z'],
  ['the last second of Sunday', '2026-03-08T23:59:59Z', '2026-03-11T00:00:00Z'],
])('a window from %s lasts two business days', (_, from, until) => {
  expect(isoTime(windowFrom(at(from)).until)).toBe(until)
})

test('every window holds 48 weekday hours by the calendar, and ends with one', () => {
  fc.assert(
    fc.property(fc.integer({ min: 0, max: 1_000_000 }), (hours) => {
      const { from, until } = windowFrom(hours * HOUR)
      const isWeekday = (time) => ![0, 6].includes(new Date(time * 1000).getUTCDay())
      const all = Array.from({ length: (until - from) / HOUR }, (_, hour) => from + hour * HOUR)
      expect(all.filter(isWeekday)).toHaveLength(48)
      expect(isWeekday(until - 1)).toBe(true)
    }),
  )
})

test('a later window never ends sooner', () => {
  fc.assert(
    fc.property(fc.nat(2 ** 31), fc.nat(5 * DAY), (from, later) => {
      expect(windowFrom(from + later).until).toBeGreaterThanOrEqual(windowFrom(from).until)
    }),
  )
})

test('windows that only touch do not overlap', () => {
  const first = windowFrom(MONDAY)
  expect(overlap(first, windowFrom(first.until))).toBe(false)
  expect(overlap(first, windowFrom(first.until - 1))).toBe(true)
})

test.each([
  [-5 * MINUTE - 1, 'premature'],
  [-5 * MINUTE, undefined],
  [DAY, undefined],
  [DAY + 1, 'expired'],
])('delivery %i seconds into a window is %s', (offset, reason) => {
  expect(checkDeliverable(windowFrom(MONDAY), MONDAY + offset)?.reason).toBe(reason)
})

test('a pledge made early on Thursday cannot be delivered on Saturday, with only Sunday to complain in', () => {
  const window = windowFrom(at('2026-03-05T01:00:00Z'))
  expect(checkDeliverable(window, at('2026-03-06T01:00:00Z'))).toBeUndefined()
  expect(checkDeliverable(window, at('2026-03-07T23:00:00Z')).reason).toBe('expired')
})

test('mail is deliverable just while 24 weekday hours of its window are left, by the calendar', () => {
  const isWeekday = (time) => ![0, 6].includes(new Date(time * 1000).getUTCDay())
  for (let from = MONDAY; from < MONDAY + 7 * DAY; from += HOUR) {
    const window = windowFrom(from)
    let left = 48
    for (let now = from; now < window.until; now += HOUR) {
      expect(checkDeliverable(window, now) === undefined).toBe(left >= 24)
      if (isWeekday(now)) left--
    }
  }
})
