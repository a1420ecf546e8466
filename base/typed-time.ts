import type { Refusal } from './refusal.ts'
import { DAY, isoTime, MINUTE, type Seconds } from './time.ts'
import { inUnitOf } from './typed-number.ts'
import { asSeen, notTaken } from './typed-text.ts'

// The one reader of the times that people type.

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i
const DAYS_AGO = ['today', 'yesterday']

/** An ISO 8601 date or time. One that names no zone is in the zone that is `offset` minutes east of UTC. */
export function instantIn(text: string, offset = 0): Seconds | undefined {
  const [, day, time = '00:00', zone] = ISO_TIME.exec(text) ?? []
  const instant = Math.floor(Date.parse(`${day}T${time}${zone ?? 'Z'}`) / 1000)
  // Date.parse lets 30 February run over into March.
  const isReal = day && Number.isFinite(instant) && isoTime(Date.parse(day) / 1000).startsWith(day)
  return isReal ? instant - (zone ? 0 : offset * MINUTE) : undefined
}

interface Reading {
  /** Of the writer's zone, in minutes east of UTC. */
  readonly offset?: number
  /** A day stands for its last second, and not its first. */
  readonly isEnd?: boolean
}

/** A date, a time, `today`, `yesterday`, or a span such as `2h`, which is so long before `now`. */
export function parseMoment(
  typed: string,
  now: Seconds,
  { offset = 0, isEnd }: Reading = {},
): Seconds | Refusal {
  const text = asSeen(typed)
  const span = inUnitOf('seconds', text.replace(/ ago$/i, ''))
  if (typeof span === 'number' && span >= 0) return Math.max(0, Math.floor(now - span))
  const daysAgo = DAYS_AGO.indexOf(text.toLowerCase())
  const written = daysAgo < 0 ? text : isoTime(now + offset * MINUTE - daysAgo * DAY).slice(0, 10)
  const instant = instantIn(written, offset)
  if (instant === undefined)
    return notTaken('a date such as 2026-01-31, a time such as 2026-01-31T14:00, or a span such as 2h', typed)
  return Math.max(0, isEnd && !written.includes(':') ? instant + DAY - 1 : instant)
}
