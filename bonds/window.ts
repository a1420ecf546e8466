import { Refusal } from '../base/refusal.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds } from '../base/time.ts'

/** The time in which a pledge can be revoked: `from` is inside it and `until` is not. */
export interface Window {
  readonly from: Seconds
  readonly until: Seconds
}

/** How far ahead of ours another node's clock may run. */
export const SKEW = 5 * MINUTE

/** The business time that must be left of a window on delivery, or a sender could deliver too late to be revoked. */
const TIME_TO_COMPLAIN = DAY

const BUSINESS_TIME = 2 * DAY

/** Day 0 was a Thursday, so days 2 and 3 of every seven are the weekend. */
function isWeekend(time: Seconds): boolean {
  const day = Math.floor(time / DAY) % 7
  return day === 2 || day === 3
}

/** The shortest window that holds 48 hours of Monday to Friday, UTC. */
export function windowFrom(from: Seconds): Window {
  let until = from
  for (let left = BUSINESS_TIME; left > 0; ) {
    const step = Math.min(left, DAY - (until % DAY))
    if (!isWeekend(until)) left -= step
    until += step
  }
  return { from, until }
}

export function overlap(a: Window, b: Window): boolean {
  return a.from < b.until && b.from < a.until
}

export function contains(window: Window, time: Seconds): boolean {
  return window.from <= time && time < window.until
}

export function checkBegun(window: Window, now: Seconds): Refusal | undefined {
  if (window.from <= now + SKEW) return undefined
  return new Refusal('premature', `the pledge begins at ${isoTime(window.from)}; one of the clocks is wrong`)
}

/** The last moment at which the window has the time to complain left in it. */
export function lastDelivery({ until }: Window): Seconds {
  let last = until
  for (let left = TIME_TO_COMPLAIN; left > 0; ) {
    const step = Math.min(left, last % DAY || DAY)
    last -= step
    if (!isWeekend(last)) left -= step
  }
  return last
}

/** Whether mail pledged for this window may be delivered now. */
export function checkDeliverable(window: Window, now: Seconds): Refusal | undefined {
  if (now <= lastDelivery(window)) return checkBegun(window, now)
  const hours = TIME_TO_COMPLAIN / HOUR
  return new Refusal(
    'expired',
    `the pledge needs ${hours} hours of Monday to Friday left, and ends at ${isoTime(window.until)}`,
  )
}
