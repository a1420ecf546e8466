import { DAY, HOUR } from '../base/time.ts'

export type Unit = 'count' | 'seconds' | 'dollars' | 'cents' | 'share' | 'bytes' | 'yes-no'

const SIGNIFICANT = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 })
const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 })
const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB']

/** Three digits, or all of those before the point. */
export function number(value: number): string {
  return (Math.abs(value) < 1000 ? SIGNIFICANT : WHOLE).format(value)
}

/** Up to two hours it stays in seconds, the unit in which the papers price a message. */
export function seconds(value: number): string {
  if (value < 2 * HOUR) return `${number(value)} s`
  return value < 2 * DAY ? `${number(value / HOUR)} h` : `${number(value / DAY)} days`
}

export function dollars(value: number): string {
  return `$${value < 1 || value >= 100 ? number(value) : value.toFixed(2)}`
}

export const cents = (value: number): string => `${number(value)} cents`

export function percent(share: number): string {
  return `${number(share * 100)}%`
}

export function byteSize(value: number): string {
  const power = BYTE_UNITS.findLastIndex((_, index) => index === 0 || value >= 1000 ** index)
  return `${number(value / 1000 ** power)} ${BYTE_UNITS[power]}`
}

export function inUnit(unit: Unit, value: number): string {
  const yesNo = (truth: number): string => (truth ? 'yes' : 'no')
  return { count: number, seconds, dollars, cents, share: percent, bytes: byteSize, 'yes-no': yesNo }[unit](
    value,
  )
}

export const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0)

/** Null if there is nothing to divide by. */
export const per = (total: number, count: number): number | null => (count > 0 ? total / count : null)
