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
