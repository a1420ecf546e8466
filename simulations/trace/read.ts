import { readFile } from 'node:fs/promises'
import { gunzipSync } from 'node:zlib'
import { Fault, messageOf } from '../../base/fault.ts'
import { parseLogEntry } from '../../base/postfix-log.ts'
import { decodeSavedText } from '../../base/saved-text.ts'
import { DAY } from '../../base/time.ts'
import { canonicalAddress, mailboxOf } from '../../bonds/address.ts'

/** Who wrote to whom, and when. People are numbered by their place in `names`. */
export class Trace {
  readonly names: string[] = []
  readonly senders: number[] = []
  readonly recipients: number[] = []
  readonly times: number[] = []
  readonly #numbers = new Map<string, number>()

  add(sender: string, recipient: string, time: number): void {
    this.senders.push(this.#numberOf(sender))
    this.recipients.push(this.#numberOf(recipient))
    this.times.push(time)
  }

  /** The messages' places in the order of time. */
  inOrder(): number[] {
    const { times } = this
    return times.map((_, place) => place).sort((a, b) => (times[a] as number) - (times[b] as number))
  }

  #numberOf(spelled: string): number {
    const known = this.#numbers.get(spelled)
    if (known !== undefined) return known
    const address = canonicalAddress(spelled)
    const name = address ? mailboxOf(address) : spelled.toLowerCase()
    const number = this.#numbers.get(name) ?? this.names.push(name) - 1
    this.#numbers.set(spelled, number).set(name, number)
    return number
  }
}

/** Takes one line of a file, which is neither blank nor a comment. Returns what is wrong with it, if anything. */
type LineReader = (line: string) => string | undefined

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')
const SYSLOG_DATE = /^([a-z]{3}) +(\d{1,2}) (\d\d):(\d\d):(\d\d)(?:\.\d+)? /i
const ISO_DATE = /^(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d(?:\.\d+)?)(Z|[-+]\d\d:?\d\d)? /i

/** Syslog's own dates have no year. Only the weekday depends on it, so the log is assumed to begin in a fixed leap year. */
const FIRST_YEAR = 2024

function isLogLine(line: string): boolean {
  return (SYSLOG_DATE.test(line) || ISO_DATE.test(line)) && /\S: /.test(line)
}

/** Takes each delivery of a Postfix log. Bounces, attempts that failed, and other programs' lines are skipped. */
function postfixLogReader(trace: Trace): LineReader {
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
      trace.add(sender, alias?.includes('@') ? alias : recipient, time)
    return undefined
  }
}

const LONGEST_TRACE = 100 * 365 * DAY

function listReader(trace: Trace): LineReader {
  return (line) => {
    const [sender, recipient, time = '', ...more] = line.split(/\s*[,;]\s*|\s+/)
    if (!sender || !recipient || !time || more.length > 0)
      return 'expected a sender, a recipient and a time in seconds'
    if (!/^\d{1,12}(?:\.\d+)?$/.test(time)) return 'the time must be a number of seconds'
    trace.add(sender, recipient, Number(time))
    return undefined
  }
}

/** The messages in a list or a Postfix log. Throws a fault that names the first line which is neither. */
export function parseTrace(path: string, text: string): Trace {
  const trace = new Trace()
  let read: LineReader | undefined
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim()
    if (!line || /^[%#]/.test(line)) continue
    read ??= (isLogLine(line) || line.startsWith('-- ') ? postfixLogReader : listReader)(trace)
    const problem = read(line)
    if (problem)
      throw new Fault(
        'usage',
        `${path}, line ${index + 1}: ${problem}, not ${JSON.stringify(line.slice(0, 80))}.`,
      )
  }
  const { times } = trace
  if (times.length === 0) throw new Fault('usage', `${path} shows no message that was delivered.`)
  if (times.reduce((a, b) => Math.max(a, b)) - times.reduce((a, b) => Math.min(a, b)) > LONGEST_TRACE)
    throw new Fault('usage', `${path} spans over 100 years. Its times must be in seconds.`)
  return trace
}

export async function readTrace(path: string): Promise<Trace> {
  const text = await readFile(path)
    .then((saved) => decodeSavedText(saved[0] === 0x1f && saved[1] === 0x8b ? gunzipSync(saved) : saved))
    .catch((error) => {
      throw new Fault('usage', `Cannot read the trace ${path}: ${messageOf(error)}`)
    })
  return parseTrace(path, text)
}
