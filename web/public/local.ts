import { roughSpan } from '../../base/time.ts'

// Figures and times in the page's language, and in the reader's time zone.

const { lang } = document.documentElement

export const compact = new Intl.NumberFormat(lang, { notation: 'compact', maximumSignificantDigits: 3 })

export const span = (seconds: number): string => roughSpan(seconds, lang)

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
