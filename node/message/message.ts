import { addressParser } from 'postal-mime'
import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Body } from './body.ts'

/** What SMTP said of a message. All but the recipients are absent for one that did not come over SMTP. */
export interface Envelope {
  /** As they were given. */
  readonly recipients: readonly string[]
  /** Empty for a bounce. */
  readonly returnPath?: string
  /** The mail server's own name, and its name for the message. */
  readonly host?: string
  readonly queueId?: string
  /** The IP address of the SMTP client, and the name that it gave. */
  readonly client?: string
  readonly helo?: string
  readonly login?: string
  /** Whether the client is on one of our trusted networks. */
  readonly isTrusted?: boolean
}

/** An envelope as the history and the spool keep it. */
export type Arrival = Omit<Envelope, 'recipients'>

export const MAX_RECIPIENTS = 1000

const TOO_MANY = new Refusal('over-limit', `the message has over ${MAX_RECIPIENTS} recipients`)

type Content = Pick<Message, 'fields' | 'body' | 'digest' | 'tooLarge'>

/** One message on its way through the node. */
export class Message {
  readonly envelope: Envelope
  readonly fields: readonly Field[]
  readonly body: Body
  readonly digest: Hash
  /** If it was too large to read, it has no fields and no digest. */
  readonly tooLarge?: Refusal
  /** Shared with the messages that are made from this one, since reading addresses is slow. */
  #addresses: { from?: [string | undefined]; named?: Set<string | undefined> } = {}

  constructor(envelope: Envelope, { fields, body, digest, tooLarge }: Content) {
    this.envelope = envelope
    this.fields = fields
    this.body = body
    this.digest = digest
    this.tooLarge = tooLarge
  }

  /** A message that is over a limit is only ever marked or refused. */
  get overLimit(): Refusal | undefined {
    return this.tooLarge ?? (this.recipients.length > MAX_RECIPIENTS ? TOO_MANY : undefined)
  }

  get recipients(): readonly string[] {
    return this.envelope.recipients
  }

  get arrival(): Arrival {
    const { recipients: _, ...arrival } = this.envelope
    return arrival
  }

  /** The address in From, if there is exactly one. */
  get sender(): string | undefined {
    this.#addresses.from ??= [soleAddress(this.values('From'))]
    return this.overLimit ? undefined : this.#addresses.from[0]
  }

  values(name: string): string[] {
    const wanted = name.toLowerCase()
    return this.fields.filter((field) => field.name.toLowerCase() === wanted).map((field) => field.value)
  }

  /** Whether the message has this field, however it is folded. */
  has({ name, value }: Field): boolean {
    return this.values(name).some((other) => compact(other) === compact(value))
  }

  /** Whether To or Cc shows this address to everyone who gets the message. */
  names(address: string): boolean {
    this.#addresses.named ??= new Set([...this.values('To'), ...this.values('Cc')].flatMap(addressesIn))
    return this.#addresses.named.has(address)
  }

  /** A test of whether everyone who gets this copy may know of a recipient: it is the only one, or is named. */
  openlyAddressed(): (recipient: string) => boolean {
    if (new Set(this.recipients.map(spellingOf)).size === 1) return () => true
    return (recipient) => this.names(spellingOf(recipient))
  }

  /** What tells a message submitted again from the same words sent afresh. */
  identity(): string {
    return compact(this.values('Message-ID')[0] ?? this.values('Date')[0] ?? '')
  }

  /** This message with more fields on top, none of which the digest covers. */
  with(fields: readonly Field[]): Message {
    return this.#derive(this.envelope, [...fields, ...this.fields])
  }

  /** This message without some fields that the digest does not cover. */
  without(isUnwanted: (field: Field) => boolean): Message {
    return this.#derive(
      this.envelope,
      this.fields.filter((field) => !isUnwanted(field)),
    )
  }

  /** This message for other recipients, or in another envelope. */
  to(recipients: readonly string[], arrival: Arrival = this.envelope): Message {
    return this.#derive({ ...arrival, recipients }, this.fields)
  }

  /** The fields' values are as they were read. */
  async *bytes(fields = this.fields): AsyncGenerator<Uint8Array> {
    const head = fields.map(({ name, value }) => `${name}:${value}\n`).join('')
    yield Buffer.from(`${head}\n`.replace(/\r?\n/g, '\r\n'), 'latin1')
    yield* this.body.chunks()
  }

  #derive(envelope: Envelope, fields: readonly Field[]): Message {
    const derived = new Message(envelope, { ...this, fields })
    derived.#addresses = this.#addresses
    return derived
  }
}

/** A recipient in its canonical spelling, if it has one. */
export function spellingOf(recipient: string): string {
  return canonicalAddress(recipient) ?? recipient
}

function soleAddress(values: readonly string[]): string | undefined {
  const [address, ...others] = values.length === 1 ? values.flatMap(addressesIn) : []
  return others.length === 0 ? address : undefined
}

function compact(value: string): string {
  return value.replace(/[ \t\r\n]+/g, '')
}

/** A mailbox that is no usable address is `undefined`, so that it still counts. */
function addressesIn(value: string): (string | undefined)[] {
  // Addresses beyond ASCII are UTF-8 (RFC 6532).
  const text = Buffer.from(value, 'latin1').toString('utf8').replace(/\r?\n/g, '')
  return addressParser(text, { flatten: true }).map(({ address }) => canonicalAddress(address ?? ''))
}
