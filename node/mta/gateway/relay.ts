import type { Readable } from 'node:stream'
import type { Log } from '../../../base/log.ts'
import type { Clock } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import type { Senders } from '../../config/senders.ts'
import { isWithin } from '../../config/values.ts'
import { submitterOf } from '../../mail/decision.ts'
import { mailDate, spaced } from '../../message/fields.ts'
import type { Arrival } from '../../message/message.ts'
import { withMessage } from '../../message/raw.ts'
import type { ListenerOptions } from '../listener.ts'
import { SmtpClient, SmtpRefusal } from '../smtp-client.ts'

export interface RelayOptions extends ListenerOptions {
  readonly name: string
  readonly nextHop: Endpoint
  readonly senders: Senders
  readonly clock: Clock
  readonly log: Log
}

/** RFC 5321 section 6.3. */
const MAX_HOPS = 100

const no = (code: number, text: string): SmtpRefusal => new SmtpRefusal({ code, text })

/** One client's messages on their way through the gateway. The gateway has no queue: the next hop answers for it. */
export class Relay {
  readonly #options: RelayOptions
  #arrival: Arrival = {}
  #isUtf8 = false
  #nextHop: SmtpClient | undefined
  #reading: Readable | undefined

  constructor(options: RelayOptions) {
    this.#options = options
  }

  async begin(arrival: Arrival, isUtf8: boolean): Promise<undefined> {
    const { name, trustedNetworks } = this.#options
    this.#arrival = { ...arrival, host: name, isTrusted: isWithin(trustedNetworks, arrival.client) }
    this.#isUtf8 = isUtf8
    await this.#connect()
  }

  /** The next hop may well trust us to relay, so it is here that strangers are kept to our own domains. */
  async tryRecipient(recipient: string): Promise<undefined> {
    const address = canonicalAddress(recipient) ?? ''
    // Old mail servers route on by these, as in user%elsewhere@here.
    const isOurs = this.#options.senders.serves(address) && !/[%!@].*@/.test(address)
    if (!isOurs && !submitterOf(this.#arrival)) throw no(554, '5.7.1 Relay access denied')
    await (this.#nextHop ?? (await this.#connect())).to(recipient)
  }

  /** Resolves to the text of the 250, once the next hop or the spool has the message for every recipient. */
  async pass(recipients: readonly string[], stream: Readable): Promise<string> {
    const { filter, folder } = this.#options
    const arrival = this.#arrival
    this.#reading = stream
    return withMessage(stream, { ...arrival, recipients }, folder, async (message) => {
      if (message.tooLarge) throw no(552, `5.3.4 ${message.tooLarge.detail}`)
      if (message.values('Received').length > MAX_HOPS) throw no(554, '5.4.6 The message is in a loop')
      const outcome = await filter.relay(
        message,
        (leaving) => this.#send(leaving.recipients, leaving.with([spaced(this.#received())]).bytes()),
        (error) => error instanceof SmtpRefusal,
      )
      if (typeof outcome === 'string') return outcome
      throw no(Number.parseInt(outcome.code, 10), `${outcome.code.slice(4)} ${outcome.text}`)
    }).finally(() => this.#hangUp())
  }

  /** The client has gone. A message that it had not finished is abandoned, and one that it had goes on. */
  close(): void {
    if (!this.#reading) this.#hangUp()
    else if (!this.#reading.readableEnded)
      this.#reading.destroy(new Error('the client left in the middle of a message'))
  }

  async #send(recipients: readonly string[], bytes: AsyncIterable<Uint8Array>): Promise<string> {
    // The next hop may have tired of waiting while the client sent its message.
    const isAlive = await this.#nextHop?.from(this.#arrival.returnPath ?? '', this.#isUtf8).then(
      () => true,
      () => false,
    )
    const nextHop = (isAlive && this.#nextHop) || (await this.#connect())
    return (await nextHop.send(this.#arrival.returnPath ?? '', recipients, bytes)).text
  }

  async #connect(): Promise<SmtpClient> {
    this.#nextHop?.close()
    const client = new SmtpClient(this.#options.nextHop)
    this.#nextHop = client
    await client.greet(this.#options.name, this.#arrival)
    await client.from(this.#arrival.returnPath ?? '', this.#isUtf8)
    return client
  }

  #hangUp(): void {
    this.#nextHop?.close()
    this.#nextHop = undefined
    this.#reading = undefined
  }

  #received(): Field {
    const { name, clock } = this.#options
    const { helo = '', client, queueId } = this.#arrival
    const from = `from ${helo.replace(/[^\w.:[\]-]/g, '?')} ([${client}])`
    return {
      name: 'Received',
      value: `${from}\n\tby ${name} with ESMTP id ${queueId};\n\t${mailDate(clock())}`,
    }
  }
}
