import type { Refusal } from './refusal.ts'
import { DAY, HOUR, MINUTE } from './time.ts'
import { asSeen, notTaken } from './typed-text.ts'

// The one reader of numbers, for flags, settings, scenario files and the API. It reads all that we print.

export interface NumberRange {
  readonly min: number
  readonly max: number
  readonly isWhole?: boolean
}

type Units = readonly (readonly [spellings: RegExp, size: number])[]

const MULTIPLES: Units = [
  [/^$/, 1],
  [/^(?:k|thousand)$/i, 1e3],
  [/^(?:M|[Mm]illion)$/, 1e6],
  [/^(?:[BG]|bn|[Bb]illion)$/, 1e9],
  [/^(?:T|[Tt]rillion)$/, 1e12],
]

const TIMES: Units = [
  [/^(?:ms|milliseconds?)$/i, 0.001],
  [/^(?:s|secs?|seconds?)$/i, 1],
  // A capital M may be a month.
  [/^(?:m|[Mm]ins?|[Mm]inutes?|MINS?|MINUTES?)$/, MINUTE],
  [/^(?:h|hrs?|hours?)$/i, HOUR],
  [/^(?:d|days?)$/i, DAY],
  [/^(?:w|weeks?)$/i, 7 * DAY],
  [/^(?:y|years?)$/i, 365 * DAY],
]

const SIZES: Units = [
  [/^(?:b|bytes?)$/i, 1],
  ...['kilo', 'mega', 'giga', 'tera'].flatMap(
    (prefix, index): Units => [
      [new RegExp(`^(?:${prefix[0]}b?|${prefix}bytes?)$`, 'i'), 1000 ** (index + 1)],
      [new RegExp(`^${prefix[0]}ib$`, 'i'), 1024 ** (index + 1)],
    ],
  ),
]

const PERCENT: Units = [[/^(?:%|per ?cent)$/i, 1]]

const sizeOf = (units: Units, word: string): number | undefined =>
  units.find(([spellings]) => spellings.test(word))?.[1]

/** Undoes the error of binary fractions, so that 29.6M is whole and 0.1% is 0.001. */
const rounded = (value: number): number => (Number.isInteger(value) ? value : Number(value.toPrecision(15)))

/** As an input method for Chinese or Japanese types digits and signs. */
const FULL_WIDTH = /[！-～]/g
const GROUPED = /([-+]?[1-9]\d{0,2}([, '’_])\d{3}(?:\2\d{3})*(?:\.\d+)?)(?![\d.,])/
const PLAIN = /([-+]?(?:\d[\d_]*(?:[.,]\d*)?|\.\d+)(?:e[-+]?\d+)?)/
const FIGURE = new RegExp(`^(?:${GROUPED.source}|${PLAIN.source}) ?(.*)$`, 'i')

/** A figure, and whatever follows it. */
function split(text: string): [figure: number, rest: string] {
  const [, grouped, , plain = '', rest = ''] = FIGURE.exec(text) ?? []
  // A comma that does not part thousands can only be a decimal one.
  const digits = grouped?.replace(/[, '’_]/g, '') ?? plain.replaceAll('_', '').replace(',', '.')
  return [digits ? Number(digits) : Number.NaN, rest]
}

/** The number that a text stands for, NaN if it is none, or else why it cannot be taken. */
function numberIn(text: string, { max, isWhole }: NumberRange): number | string {
  if (isWhole && /^[1-9]\d{0,2}(?:\.\d{3})+$/.test(text))
    return 'a point may part thousands or begin a fraction, so write the number without one'
  const [figure, rest] = split(text)
  if (Number.isNaN(figure)) return figure
  const multiple = sizeOf(MULTIPLES, rest)
  if (multiple) return rounded(figure * multiple)
  const [, over] = /^(?:\/|in |out of ) ?(.+)$/i.exec(rest) ?? []
  const divisor = over
    ? numberIn(over, { min: 1, max: Infinity, isWhole: true })
    : sizeOf(PERCENT, rest) && 100
  if (divisor === undefined) return /^[a-z]+$/i.test(rest) ? `"${rest}" is no unit of this` : Number.NaN
  if (max > 1) return 'that is a share'
  return typeof divisor === 'string' ? divisor : over ? figure / divisor : rounded(figure / divisor)
}

export function rangeInWords({ min, max, isWhole }: NumberRange): string {
  return `a ${isWhole ? 'whole ' : ''}number from ${min} to ${max}`
}

/** Reads `2500`, `2,500` or `2.5k`, and for a share also `0.1%`, `1/1000` or `1 in 1,000`. */
export function readNumber(given: unknown, range: NumberRange): number | Refusal {
  const { min, max, isWhole } = range
  const value =
    typeof given === 'string'
      ? numberIn(
          asSeen(given).replace(FULL_WIDTH, (wide) => wide.normalize('NFKC')),
          range,
        )
      : given
  if (typeof value === 'number' && min <= value && value <= max && (!isWhole || Number.isInteger(value)))
    return value
  return notTaken(rangeInWords(range), given, typeof value === 'string' ? value : undefined)
}

/** By the last word of a name: the units that may be written, and the size of the name's own. */
const NAMED_UNITS: Record<string, [Units, number]> = {
  ms: [TIMES, 0.001],
  seconds: [TIMES, 1],
  minutes: [TIMES, MINUTE],
  hours: [TIMES, HOUR],
  days: [TIMES, DAY],
  lag: [TIMES, DAY],
  bytes: [SIZES, 1],
  megabytes: [SIZES, 1e6],
  percent: [PERCENT, 1],
  bits: [[[/^bits?$/i, 1]], 1],
}

/**
 * A name ends in its unit, and its value may be written in any other of that kind: `3d` is 72 for `hold_hours`,
 * and `2GB` is 2000 for `max_megabytes`. Anything else is left for `readNumber`.
 */
export function inUnitOf(name: string, given: unknown): unknown {
  if (typeof given !== 'string') return given
  const words = name.toLowerCase() === name ? name.split(/[-_]/) : name.split(/(?=[A-Z])/)
  const text = asSeen(given)
  if (words.includes('dollars')) return text.replace(/^\$ ?/, '')
  if (words[0] === 'hash') return text.replace(/ ?(?:hashes|H)\/s$/, '')
  const last = words.at(-1)?.toLowerCase() ?? ''
  const [units = [], own = 1] = Object.hasOwn(NAMED_UNITS, last) ? (NAMED_UNITS[last] ?? []) : []
  const [figure, rest] = split(text)
  const size = sizeOf(units, rest)
  if (size === undefined || Number.isNaN(figure)) return given
  // Whoever writes 2GiB counts 1,024 megabytes to each.
  const value = rounded((figure * size) / (last === 'megabytes' && /ib$/i.test(rest) ? 2 ** 20 : own))
  return units === SIZES && value >= 1 ? Math.round(value) : value
}
