import { parseLogEntry } from '../../base/postfix-log.ts'
import type { Letters, LineReader } from './letters.ts'

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const SYSLOG_DATE = /^([a-z]{3}) +(\d{1,2}) (\d\d):(\d\d):(\d\d)(?:\.\d+)? /i
const ISO_DATE = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[-+]\d\d:?\d\d)? /i

/** Syslog's own dates have no year. Only the weekday turns on it, so the log is taken to begin in a fixed leap year. */
const FIRST_YEAR = 2024

export function isLogLine(line: string): boolean {
  return (SYSLOG_DATE.test(line) || ISO_DATE.test(line)) && /\S: /.test(line)
}

/** Takes each delivery of a Postfix log. Bounces, attempts that failed, and other programs' lines are passed over. */
export function postfixLogReader(letters: Letters): LineReader {
  /** By queue id. */
  const senders = new Map<string, string>()
  let [year, lastMonth] = [FIRST_YEAR, -1]

  function timeOf(line: string): number {
    const [, day, clock, zone = 'Z'] = ISO_DATE.exec(line) ?? []
    if (day) return Date.parse(`${day}T${clock}${zone.toUpperCase()}`) / 1000
    const [, name = '', ...parts] = SYSLOG_DATE.exec(line) ?? []
    const month = MONTHS.indexOf(name.toLowerCase())
    if (month < 0) return Number.NaN
    // Lines can be a little out of order, also round the new year.
    if (lastMonth >= 0 && Math.abs(month - lastMonth) > 6) year += Math.sign(lastMonth - month)
    lastMonth = month
    return Date.UTC(year, month, ...parts.map(Number)) / 1000
  }

  return (line) => {
    // journalctl's own remarks.
    if (line.startsWith('-- ')) return undefined
    const time = timeOf(line)
    if (Number.isNaN(time)) return 'a line of a Postfix log begins with its date'
    const entry = parseLogEntry(line)
    if (entry?.kind === 'from') senders.set(entry.queueId, entry.sender)
    if (entry?.kind !== 'sent') return undefined
    const { queueId, nextId = queueId, alias, recipient } = entry
    const sender = senders.get(queueId)
    // Mail that a content filter or an alias has handed back is counted under its new id.
    if (sender && (nextId === queueId || !senders.has(nextId)))
      letters.add(sender, alias?.includes('@') ? alias : recipient, time)
    return undefined
  }
}
