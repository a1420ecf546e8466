import { DAY, HOUR, MINUTE } from '../../base/time.ts'

// Figures and times in the page's language, and in the reader's time zone.

const { lang } = document.documentElement

export const compact = new Intl.NumberFormat(lang, { notation: 'compact', maximumSignificantDigits: 3 })

const UNITS = [
  ['year', 365 * DAY],
  ['day', DAY],
  ['hour', HOUR],
  ['minute', MINUTE],
] as const

/** A rough length of time, such as "14 seconds". */
export function span(seconds: number): string {
  const [unit, length] = UNITS.find(([, length]) => seconds >= 1.5 * length) ?? ['second', 1]
  const format = new Intl.NumberFormat(lang, {
    style: 'unit',
    unit,
    unitDisplay: 'long',
    maximumSignificantDigits: 2,
  })
  return format.format(Math.max(1, Math.round(seconds / length)))
}

export function showLocalTimes(): void {
  // As on the server, English takes the form of date that cannot be misread.
  const format = new Intl.DateTimeFormat(lang === 'en' ? 'en-GB' : lang, {
    dateStyle: 'full',
    timeStyle: 'short',
  })
  for (const time of document.querySelectorAll('time')) {
    const at = Date.parse(time.dateTime)
    if (!Number.isNaN(at)) time.textContent = format.format(at)
  }
}
