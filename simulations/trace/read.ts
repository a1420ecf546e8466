import { readFile } from 'node:fs/promises'
import { gunzipSync } from 'node:zlib'
import { Fault, messageOf } from '../../base/fault.ts'
import { type LoggedMessage, PostfixLog } from '../../base/postfix-log.ts'
import { isLog } from '../../base/postfix-log-line.ts'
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

/** Takes each delivery of a Postfix log. Bounces, attempts that failed, and other programs' lines are skipped. */
function readLog(trace: Trace, path: string, lines: readonly string[]): void {
  const messages: LoggedMessage[] = []
  const log = new PostfixLog((message) => messages.push(message))
  for (const [index, line] of lines.entries()) log.read(line, `${path}, line ${index + 1}`)
  log.end()
  const queued = new Set(messages.map(({ queueId, sender }) => `${queueId} ${sender}`))
  const letters = messages.flatMap(({ queueId, sender, deliveries }) =>
    deliveries
      // Mail that a content filter or an alias has handed back is counted under its new id.
      .filter(({ nextId, takenBy }) => !takenBy && (nextId === queueId || !queued.has(`${nextId} ${sender}`)))
      .flatMap((delivery) => (sender ? { ...delivery, sender } : [])),
  )
  for (const { place, sender, recipient, alias, time } of letters.sort((a, b) => a.time - b.time)) {
    if (Number.isNaN(time))
      throw new Fault('usage', `${place}: a line of a Postfix log begins with its date.`)
    trace.add(sender, alias?.includes('@') ? alias : recipient, time)
  }
}

function readList(trace: Trace, path: string, lines: readonly string[]): void {
  for (const [index, untrimmed] of lines.entries()) {
    const line = untrimmed.trim()
    if (!line || /^[%#]/.test(line)) continue
    const wrong = (problem: string): Fault =>
      new Fault('usage', `${path}, line ${index + 1}: ${problem}, not ${JSON.stringify(line.slice(0, 80))}.`)
    const [sender, recipient, time = '', ...more] = line.split(/\s*[,;]\s*|\s+/)
    if (!sender || !recipient || !time || more.length > 0)
      throw wrong('expected a sender, a recipient and a time in seconds')
    if (!/^\d{1,12}(?:\.\d+)?$/.test(time)) throw wrong('the time must be a number of seconds')
    trace.add(sender, recipient, Number(time))
  }
}

const LONGEST_TRACE = 100 * 365 * DAY
const SAMPLE_LINES = 200

/** The messages in a list or a Postfix log. Throws a fault that names the first bad line of a list. */
export function parseTrace(path: string, text: string): Trace {
  const trace = new Trace()
  const lines = text.split(/\r*\n|\r/)
  const read = isLog(lines.slice(0, SAMPLE_LINES).filter((line) => !/^\s*[%#]/.test(line)))
    ? readLog
    : readList
  read(trace, path, lines)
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
