import { DAY, HOUR, MINUTE } from './time.ts'

const UNITS = [
  ['years', 365 * DAY],
  ['days', DAY],
  ['h', HOUR],
  ['min', MINUTE],
] as const

/** A rough span of time, in the largest unit of which it holds two. */
export function spanInWords(seconds: number): string {
  if (seconds < 0.001) return '1 ms'
  const [unit, length] = UNITS.find(([, length]) => seconds >= 2 * length) ?? ['s', 1]
  const amount = seconds / length
  return `${amount.toLocaleString('en', amount < 10 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: 0 })} ${unit}`
}

export function rateInWords(hashesPerSecond: number): string {
  return `${hashesPerSecond.toLocaleString('en', { notation: 'compact', maximumSignificantDigits: 3 })} hashes/s`
}

/** A refusal's detail, made to stand alone. One that begins with a name or a setting keeps its spelling. */
export function sentence(detail: string): string {
  return detail.replace(/^[a-z](?=[a-z']* )/, (first) => first.toUpperCase()).replace(/(?<![.?])$/, '.')
}
