import { isIPv6 } from 'node:net'
import type { Readable } from 'node:stream'
import type { Deadline } from '../../../base/deadline.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import type { Senders } from '../../config/senders.ts'
import { isWithin } from '../../config/values.ts'
import type { Context } from '../../context.ts'
import { submitterOf } from '../../mail/answer.ts'
import { newDeadline } from '../../mail/filter.ts'
import { mailDate, spaced } from '../../message/fields.ts'
import { type Arrival, type Envelope, type Message, spellingOf } from '../../message/message.ts'
import { withMessage } from '../../message/reader.ts'
import type { Dns } from '../../network/dns.ts'
import type { ListenerOptions } from '../listener.ts'
import { NAME_NOT_KNOWN_YET, SmtpClient, SmtpRefusal } from '../smtp-client.ts'
import { confirmedName } from './client-name.ts'
import type { Path } from './lenient-server.ts'
import { withMessageId } from './message-id.ts'
import type { NextHopOffers } from './offers.ts'

export interface RelayOptions extends ListenerOptions, Pick<Context, 'store' | 'clock'> {
  readonly name: string
  readonly nextHop: Endpoint
  readonly senders: Senders
  /** Without it, a client has a name only by XCLIENT. */
  readonly dns?: Dns
}

/** RFC 5321 section 6.3. */
const MAX_HOPS = 100

/** One client's messages on their way through the gateway. The gateway has no queue: the next hop answers for it. */
export class Relay {
  readonly #options: RelayOptions
  readonly #offers: NextHopOffers
  #envelope: Envelope = { recipients: [] }
  /** By canonical spelling, so that one who is named twice gets one copy. */
  readonly #recipients = new Map<string, Path>()
  #lookedUp: { client: string; name: string | undefined } | undefined
  #isClosed = false
  #nextHop: SmtpClient | undefined
  #reading: Readable | undefined

  constructor(options: RelayOptions, offers: NextHopOffers) {
    this.#offers = offers
    this.#options = options
  }

  /** An empty `clientName` says that the client is known to have none. */
  async begin(arrival: Arrival, { address: returnPath, parameters }: Path): Promise<undefined> {
    const { name: host, trustedNetworks } = this.#options
    const clientName = (arrival.clientName ?? (await this.#nameOf(arrival.client))) || undefined
    if (this.#isClosed) throw new SmtpRefusal(421, '4.4.2 The client has gone')
    const isTrusted = isWithin(trustedNetworks, arrival.client)
    this.#envelope = { ...arrival, host, clientName, isTrusted, returnPath, parameters, recipients: [] }
    this.#recipients.clear()
    await this.#connect()
  }

  /** The next hop may well trust us to relay, so it is here that strangers are kept to our own domains. */
  async tryRecipient(path: Path): Promise<undefined> {
    if (!submitterOf(this.#envelope) && !this.#isOurs(path.address))
      throw new SmtpRefusal(554, '5.7.1 Relay access denied')
    const spelling = spellingOf(path.address)
    if (this.#recipients.has(spelling)) return
    await (this.#nextHop ?? (await this.#connect())).to(path.address, path.parameters)
    this.#recipients.set(spelling, path)
  }

  /** Resolves to the text of the 250, once the next hop or the spool has the message for every recipient. */
  async pass(stream: Readable): Promise<string> {
    const paths = [...this.#recipients.values()]
    const envelope = {
      ...this.#envelope,
      recipients: paths.map(({ address }) => address),
      recipientParameters: new Map(paths.map(({ address, parameters }) => [address, parameters])),
    }
    this.#reading = stream
    return withMessage(stream, envelope, this.#options.folder, async (message) => {
      if (message.tooLarge) throw new SmtpRefusal(552, `5.3.4 ${message.tooLarge.detail}`)
      if (message.values('Received').length > MAX_HOPS)
        throw new SmtpRefusal(554, '5.4.6 The message is in a loop')
      const deadline = newDeadline()
      if (!submitterOf(envelope)) return this.#filter(message, deadline)
      return withMessageId(this.#options, deadline, message, (named) => this.#filter(named, deadline))
    }).finally(() => this.#hangUp())
  }

  /** The client has gone. A message that it had not finished is abandoned, and one that it had goes on. */
  close(): void {
    this.#isClosed = true
    if (!this.#reading) this.#hangUp()
    else if (!this.#reading.readableEnded)
      this.#reading.destroy(new Error('the client left in the middle of a message'))
  }

  #isOurs(recipient: string): boolean {
    // RFC 5321 section 4.5.1. Any other name with no domain could be completed with one that is not ours.
    if (/^postmaster$/i.test(recipient)) return true
    const address = canonicalAddress(recipient) ?? ''
    // Old mail servers route on by these, as in user%elsewhere@here.
    return this.#options.senders.serves(address) && !/[%!@].*@/s.test(address)
  }

  async #nameOf(client: string | undefined): Promise<string | undefined> {
    const { dns } = this.#options
    if (!dns || !client) return undefined
    if (this.#lookedUp?.client !== client) this.#lookedUp = { client, name: await confirmedName(dns, client) }
    return this.#lookedUp.name
  }

  async #filter(message: Message, deadline: Deadline): Promise<string> {
    const outcome = await this.#options.filter.relay(
      message,
      (leaving) => this.#send(leaving.with([spaced(this.#received())])),
      (error) => error instanceof SmtpRefusal,
      deadline,
    )
    if (typeof outcome === 'string') return outcome
    throw new SmtpRefusal(Number.parseInt(outcome.code, 10), `${outcome.code.slice(4)} ${outcome.text}`)
  }

  async #send(message: Message): Promise<string> {
    // The next hop may have timed out while the client sent its message.
    const hasFailed = await this.#nextHop?.from(this.#envelope).catch(() => true)
    const nextHop = (!hasFailed && this.#nextHop) || (await this.#connect())
    return nextHop.send(message)
  }

  async #connect(): Promise<SmtpClient> {
    this.#nextHop?.close()
    const client = new SmtpClient(this.#options.nextHop)
    this.#nextHop = client
    await client.greet(this.#options.name, this.#envelope)
    if (this.#offers.isOutOfDate(client, this.#envelope.parameters ?? []))
      throw new SmtpRefusal(451, '4.6.3 What this server offers has changed. Try again')
    await client.from(this.#envelope)
    return client
  }

  #hangUp(): void {
    this.#nextHop?.close()
    this.#nextHop = undefined
    this.#reading = undefined
  }

  #received(): Field {
    const { name, clock } = this.#options
    const { helo = '', client = '', clientName, queueId } = this.#envelope
    const known = clientName && clientName !== NAME_NOT_KNOWN_YET ? `${clientName} ` : ''
    // RFC 5321 section 4.1.3.
    const literal = isIPv6(client) ? `IPv6:${client}` : client
    const from = `from ${helo.replace(/[^\w.:[\]-]/g, '?')} (${known}[${literal}])`
    const value = `${from}\n\tby ${name} with ESMTP id ${queueId};\n\t${mailDate(clock())}`
    return { name: 'Received', value }
  }
}
