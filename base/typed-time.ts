import type { Refusal } from './refusal.ts'
import { DAY, isoTime, MINUTE, type Seconds } from './time.ts'
import { inUnitOf } from './typed-number.ts'
import { asSeen, notTaken } from './typed-text.ts'

// The one reader of the times that people type.

const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i
const TIME_OF_DAY = /^(\d\d?)(?::(\d\d))? ?(?:([ap])m)?$/
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday']

/** An ISO 8601 date or time. One that names no zone is in the zone that is `offset` minutes east of UTC. */
export function instantIn(text: string, offset = 0): Seconds | undefined {
  const [, day, time = '00:00', zone] = ISO_TIME.exec(text) ?? []
  const instant = Math.floor(Date.parse(`${day}T${time}${zone ?? 'Z'}`) / 1000)
  // Date.parse lets 30 February run over into March.
  const isReal = day && Number.isFinite(instant) && isoTime(Date.parse(day) / 1000).startsWith(day)
  return isReal ? instant - (zone ? 0 : offset * MINUTE) : undefined
}

/** The latest such day or time of day, in ISO 8601. `local` is what the writer's clock shows. */
function asDate(text: string, local: Seconds): string | undefined {
  const [, hour, minute, half] = TIME_OF_DAY.exec(text) ?? []
  if (minute || half) {
    const hours = half && Number(hour) <= 12 ? (Number(hour) % 12) + (half === 'p' ? 12 : 0) : hour
    const time = `${String(hours).padStart(2, '0')}:${minute ?? '00'}`
    return `${isoTime(local - (time > isoTime(local).slice(11, 16) ? DAY : 0)).slice(0, 10)}T${time}`
  }
  const weekday = WEEKDAYS.indexOf(text)
  const daysAgo =
    weekday < 0
      ? ['today', 'yesterday'].indexOf(text)
      : (new Date(local * 1000).getUTCDay() - weekday + 7) % 7
  return daysAgo < 0 ? undefined : isoTime(local - daysAgo * DAY).slice(0, 10)
}

interface Reading {
  /** Of the writer's zone, in minutes east of UTC. */
  readonly offset?: number
  /** A day stands for its last second, and not its first. */
  readonly isEnd?: boolean
}

/** A date, a time, `today`, `yesterday`, a day of the week, a time of day, or a span such as `2h`, which is so long before `now`. */
export function parseMoment(
  typed: string,
  now: Seconds,
  { offset = 0, isEnd }: Reading = {},
): Seconds | Refusal {
  const text = asSeen(typed)
  const span = inUnitOf('seconds', text.replace(/ ago$/i, ''))
  if (typeof span === 'number' && span >= 0) return Math.max(0, Math.floor(now - span))
  const written = asDate(text.toLowerCase(), now + offset * MINUTE) ?? text
  const instant = instantIn(written, offset)
  if (instant === undefined)
    return notTaken('a date such as 2026-01-31, a time such as 2026-01-31T14:00, or a span such as 2h', typed)
  return Math.max(0, isEnd && !written.includes(':') ? instant + DAY - 1 : instant)
}
