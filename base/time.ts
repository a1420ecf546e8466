/** Whole seconds: a span, or an instant counted from 1970-01-01 UTC. */
export type Seconds = number

/** The time of day. It may step in either direction. */
export type Clock = () => Seconds

export const MINUTE = 60
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export function isoTime(time: Seconds): string {
  return new Date(time * 1000).toISOString().replace('.000Z', 'Z')
}

export const systemClock: Clock = () => Math.floor(Date.now() / 1000)

const UNITS = [
  ['year', 365 * DAY],
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
] as const

/** A rough length of time, such as "14 seconds", in no unit that is longer than `longest`. */
export function roughSpan(seconds: number, language: string, longest = Infinity): string {
  const [unit, length] = UNITS.find(([, one]) => one <= longest && seconds >= 1.5 * one) ?? ['second', 1]
  const format = new Intl.NumberFormat(language, {
    style: 'unit',
    unit,
    unitDisplay: 'long',
    maximumSignificantDigits: 2,
  })
  return format.format(Math.max(1, Math.round(seconds / length)))
}
