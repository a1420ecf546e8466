import { LRUCache } from 'lru-cache'
import { parseLogLine } from './postfix-log-line.ts'
import { DAY, type Seconds } from './time.ts'

/** Who handed a message to Postfix. The `sendmail` command counts as a client on loopback. */
interface Client {
  readonly ip: string
  readonly login?: string
  /** It said by XFORWARD that the mail is another client's, as a content filter does. */
  readonly isRelay?: boolean
}

export interface Delivery {
  readonly place: string
  readonly time: Seconds
  readonly recipient: string
  /** What the sender wrote, if that was an alias. */
  readonly alias?: string
  /** Its id in the next queue, which is this one again after a content filter or an alias. Any next hop can make it up. */
  readonly nextId?: string
  /** A filter took it before it was queued. The line then names only one of its recipients. */
  readonly takenBy?: 'proxy' | 'milter'
}

/** A message under one queue id. What the log does not show is missing, and a time is then not a number. */
export interface LoggedMessage {
  readonly queueId: string
  readonly time: Seconds
  client?: Client
  messageId?: string
  /** As it was before SRS or BATV rewrote it. */
  sender?: string
  readonly deliveries: Delivery[]
}

interface Queued extends LoggedMessage {
  readonly instances: Set<string>
}

/** More than are in a queue at once. With `max`, the cache would wipe all its slots each time that it became empty. */
const QUEUE_LIMIT = { maxSize: 100_000, sizeCalculation: () => 1 }
/** Longer than any site keeps trying to deliver. */
const LONGEST_QUEUED = 30 * DAY
/** Syslog's own dates have no year. Only the weekday depends on it, so a log is assumed to begin in a fixed leap year. */
const FIRST_YEAR = 2024
const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ')

/** Any client can put what it likes in `sasl_sender`, which comes after the login. */
const CLIENT =
  /^client=[^\s[]*\[([^\]]*)\](?::\w+)?(?:, sasl_method=[^,\s]*)?(?:, sasl_username=(.+?)(?=, (?:sasl_sender|orig_\w+)=|$))?/
const SENT =
  /^to=<([^<>]*)>, (?:orig_to=<([^<>]*)>, )?(?:(?!status=)\w+=[^,\s]*, )*status=sent\b(?:.*?(?:queued|forwarded) as (\w+))?/
const TAKEN =
  /^(?:milter-discard: )?END-OF-MESSAGE(?:[^;]*?queued as (\w+))?[^;]*; from=<([^<>]*)> to=<([^<>]*)>/
const REWRITTEN = /^(?:SRS(?:0|1[=+-][^=]+=[^=]+=)[=+-][^=]+=[^=]+=([^=]+)=(.+)@[^@]+|prvs=\w+=(.+))$/i

function originalOf(sender: string): string {
  const [, domain, local, untagged] = REWRITTEN.exec(sender) ?? []
  return domain ? `${local}@${domain}` : (untagged ?? sender)
}

/** Gathers the lines of each message from Postfix's logs. The files may come in any order, and queue ids may be used again. */
export class PostfixLog {
  readonly #give: (message: LoggedMessage) => void
  /** By queue id, which two instances can use at once. */
  readonly #open = new LRUCache<string, Queued[]>(QUEUE_LIMIT)
  /** Those that were left open, and may go on in another file. */
  readonly #starts = new LRUCache<string, Queued[]>(QUEUE_LIMIT)
  /** Those whose client has not been seen. */
  readonly #ends: Queued[] = []
  #year = FIRST_YEAR
  #month = -1

  constructor(give: (message: LoggedMessage) => void) {
    this.#give = give
  }

  /** Returns whether Postfix wrote the line. */
  read(whole: string, place: string): boolean {
    // A slice would keep the whole piece of the file that it was cut from.
    const line = parseLogLine(structuredClone(whole))
    if (!line) return false
    const time = this.#timeOf(line.date)
    const [, word, text = ''] = /^(?!warning)(\w+|proxy-accept): (.*)/.exec(line.text) ?? []
    const isProxied = word === 'proxy-accept' || word === 'NOQUEUE'
    // Before a proxy filter there is no queue id, but a process has only one message at a time.
    const queueId = isProxied ? `${line.instance} ${line.pid}` : word
    if (!queueId) return true

    const client = clientIn(text)
    const [, nextId, takenFrom, takenFor] = TAKEN.exec(text) ?? []
    const from = takenFrom ?? /^from=<(.*)>,/.exec(text)?.[1]
    const sender = from && originalOf(from)
    const messageId = /^message-id=(.*)/.exec(text)?.[1]
    const sent = SENT.exec(text)
    const isLast = text === 'removed' || takenFor !== undefined
    if (!client && sender === undefined && !messageId && !sent && !isLast) return true

    const open = this.#open.get(queueId) ?? []
    // One instance's programs can have different names.
    let message = open.find(({ instances }) => instances.has(line.instance))
    if (!client && open.length === 1) message ??= open[0]
    if (message && (client || !agree(message.sender, sender))) {
      this.#close(message, false)
      message = undefined
    }
    if (!message) {
      message = { queueId, time, client, deliveries: [], instances: new Set() }
      this.#open.set(queueId, (this.#open.get(queueId) ?? []).concat(message))
    }
    message.instances.add(line.instance)
    message.sender ??= sender
    message.messageId ??= messageId
    if (sent)
      message.deliveries.push({ place, time, recipient: sent[1] ?? '', alias: sent[2], nextId: sent[3] })
    if (takenFor !== undefined)
      message.deliveries.push({
        place,
        time,
        recipient: takenFor,
        nextId,
        takenBy: isProxied ? 'proxy' : 'milter',
      })
    if (isLast) this.#close(message, true)
    return true
  }

  endFile(): void {
    for (const open of [...this.#open.values()].reverse())
      for (const message of open) this.#close(message, false)
  }

  /** Gives the messages whose lines were parted. A client that is in doubt stays unknown. */
  end(): void {
    this.endFile()
    for (const message of this.#ends.splice(0)) {
      const starts = (this.#starts.get(message.queueId) ?? []).filter(({ time, sender }) => {
        const waited = message.time - time
        return !(waited < 0 || waited > LONGEST_QUEUED) && agree(sender, message.sender)
      })
      const only = <Key extends keyof Queued>(key: Key): Queued[Key] | undefined => {
        const values = new Set([message, ...starts].map((one) => one[key]).filter((one) => one !== undefined))
        return values.size === 1 ? [...values][0] : undefined
      }
      const messageId = message.messageId ?? only('messageId')
      this.#give({ ...message, client: only('client'), sender: only('sender'), messageId })
    }
  }

  #close(message: Queued, isOver: boolean): void {
    const { queueId, client, sender } = message
    const others = this.#open.get(queueId)?.filter((one) => one !== message) ?? []
    if (others.length > 0) this.#open.set(queueId, others)
    else this.#open.delete(queueId)
    if (!isOver) this.#starts.set(queueId, [...(this.#starts.get(queueId) ?? []).slice(-8), message])
    // A bounce never has a client.
    if (client || sender === '') this.#give(message)
    else this.#ends.push(message)
  }

  #timeOf(date: string): Seconds {
    const [, day, clock = '', zone] = /^(\d{4}-\d\d-\d\d).([\d:.,]+) ?(.*)/.exec(date) ?? []
    if (day) return Date.parse(`${day}T${clock.replace(',', '.')}${zone?.toUpperCase() || 'Z'}`) / 1000
    const [name = '', ...parts] = date.split(/[ :.,]+/, 5)
    const month = MONTHS.indexOf(name.toLowerCase())
    if (month < 0) return Number.parseFloat(date)
    // Lines can be a little out of order, also round the new year.
    if (this.#month >= 0 && Math.abs(month - this.#month) > 6) this.#year += Math.sign(this.#month - month)
    this.#month = month
    return Date.UTC(this.#year, month, ...parts.map(Number)) / 1000
  }
}

const agree = (a: string | undefined, b: string | undefined): boolean =>
  a === undefined || b === undefined || a === b

function clientIn(text: string): Client | undefined {
  if (/^uid=\d+ from=/.test(text)) return { ip: '127.0.0.1' }
  const [, ip, login] = CLIENT.exec(text) ?? []
  return ip === undefined ? undefined : { ip, login, isRelay: /, orig_(?:client|queue_id)=/.test(text) }
}
