import { createHash } from 'node:crypto'
import ipaddr from 'ipaddr.js'
import { type Delivery, type LoggedMessage, PostfixLog } from '../../../base/postfix-log.ts'
import { Refusal } from '../../../base/refusal.ts'
import { canonicalAddress, mailboxOf } from '../../../bonds/address.ts'
import { type Found, type Importing, isImported, PASSED_OVER } from './reader.ts'
import { isFromProgram } from './sent-mail.ts'

const INSIDE = ['loopback', 'private', 'uniqueLocal']
/** A program answers mail within this many seconds, and a person does not. */
const AT_ONCE = 10

/**
 * Finds the deliveries of mail that one of our users submitted, in all the logs of one import.
 *
 * Mail is judged where it first came in. When a filter, a Sieve redirect or the spool hands it back, it looks like mail
 * from inside without a login. Such mail therefore waits for the end of the logs, and counts only if no other message
 * explains it. A stranger who forges a Message-ID or a "queued as" can so hide a pair, but cannot add one.
 */
export class LogImport {
  readonly #importing: Importing
  readonly #log = new PostfixLog((message) => this.#take(message))
  readonly #found: Found[] = []
  readonly #waiting: { message: LoggedMessage; user: string }[] = []
  /** The signs by which mail that comes back, or an answer to it, is known. */
  readonly #signs = new BloomFilter()
  /** What our users gave to a proxy filter. Only its way back shows all the recipients. */
  readonly #proxied = new Set<string>()

  constructor(importing: Importing) {
    this.#importing = importing
  }

  async *read(lines: AsyncIterable<string>, path: string): AsyncGenerator<Found> {
    let [number, isPostfix] = [0, false]
    try {
      for await (const line of lines) {
        if (this.#log.read(line, `${path}:${++number}`)) isPostfix = true
        if (this.#found.length > 0) yield* this.#found.splice(0)
      }
    } finally {
      this.#log.endFile()
    }
    const form = 'with its syslog_name and program, such as "postfix/smtp[12]:", after the date and host'
    if (!isPostfix) yield { place: path, problem: `no line is Postfix's, ${form}` }
  }

  *end(): Generator<Found> {
    this.#log.end()
    yield* this.#found.splice(0)
    for (const { message, user } of this.#waiting.splice(0)) {
      const { queueId, client, messageId, time, deliveries } = message
      const from = keyOf(user)
      const isRelayed = client?.isRelay && !this.#proxied.has(`${queueId} ${from}`)
      for (const delivery of deliveries) {
        const to = keyOf(delivery.alias ?? delivery.recipient)
        const signs = [`id ${messageId}`, `${queueId} ${from}`, `${queueId} ${to}`, `${from} ${to}`]
        const answers = [-1, 0, 1].map((step) => `${to} ${from} ${Math.floor(time / AT_ONCE) + step}`)
        if (isRelayed || signs.some((sign) => this.#signs.has(sign)))
          yield { passedOver: PASSED_OVER.handedBack }
        else if (answers.some((sign) => this.#signs.has(sign))) yield { passedOver: PASSED_OVER.automatic }
        else yield pairOf(user, delivery)
      }
    }
  }

  #take(message: LoggedMessage): void {
    const { queueId, client, sender = '', messageId } = message
    const { senders } = this.#importing
    const address = canonicalAddress(sender)
    const user = address && senders.serves(address) ? address : undefined
    const login = client?.login
    const isInside =
      !login && !!client && ipaddr.isValid(client.ip) && INSIDE.includes(ipaddr.process(client.ip).range())
    const payer = user && login ? senders.payerFor(mailboxOf(user), { login }) : undefined
    const isGenuine = isInside || (payer !== undefined && !(payer instanceof Refusal))

    const from = keyOf(sender)
    if (!isInside && messageId && messageId !== '<>') this.#signs.add(`id ${messageId}`)
    for (const { recipient, alias = recipient, nextId, time, takenBy } of message.deliveries) {
      if (takenBy === 'proxy' && isGenuine) {
        this.#proxied.add(`${nextId} ${from}`)
        continue
      }
      for (const to of new Set([recipient, alias].map(keyOf))) {
        if (nextId && nextId !== queueId) this.#signs.add(`${nextId} ${from}`).add(`${nextId} ${to}`)
        if (!isGenuine) this.#signs.add(`${from} ${to}`)
        if (!Number.isNaN(time)) this.#signs.add(`${from} ${to} ${Math.floor(time / AT_ONCE)}`)
      }
    }

    const deliveries = message.deliveries.filter(({ takenBy }) => !takenBy)
    const give = (found: (delivery: Delivery) => Found): void => {
      for (const delivery of deliveries) this.#found.push(found(delivery))
    }
    const passOver = (why: keyof typeof PASSED_OVER): void => give(() => ({ passedOver: PASSED_OVER[why] }))
    if (deliveries.length === 0) return
    const fields = [{ name: 'Message-ID', value: messageId ?? '' }]
    if (!user) passOver(message.sender === undefined ? 'noClient' : 'notOurs')
    else if (!isImported(this.#importing, user)) passOver('notFor')
    else if (payer instanceof Refusal) give(({ place }) => ({ place, problem: payer.detail }))
    else if (!isGenuine) passOver(client ? 'outside' : 'noClient')
    else if (isFromProgram(fields, user)) passOver('automatic')
    else if (isInside) this.#waiting.push({ message: { ...message, deliveries }, user })
    else give((delivery) => pairOf(user, delivery))
  }
}

function pairOf(user: string, { place, recipient, alias: correspondent = recipient }: Delivery): Found {
  return correspondent.includes('@') ? { place, user, correspondent } : { passedOver: PASSED_OVER.noDomain }
}

function keyOf(spelled: string): string {
  const address = canonicalAddress(spelled)
  return address ? mailboxOf(address) : spelled
}

/** A set of 32 MB, however much mail strangers sent. It may seem to have what it does not, which only hides a pair. */
class BloomFilter {
  readonly #bytes = new Uint8Array(2 ** 25)

  add(key: string): this {
    for (const bit of bitsOf(key)) this.#bytes[bit >> 3] = (this.#bytes[bit >> 3] ?? 0) | (1 << (bit & 7))
    return this
  }

  has(key: string): boolean {
    return bitsOf(key).every((bit) => (this.#bytes[bit >> 3] ?? 0) & (1 << (bit & 7)))
  }
}

function bitsOf(key: string): number[] {
  const hash = createHash('sha256').update(key).digest()
  return [0, 4, 8, 12, 16, 20].map((at) => hash.readUInt32BE(at) >>> 4)
}
