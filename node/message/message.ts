import { setImmediate as nextTurn } from 'node:timers/promises'
import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import { ContentDigest } from '../../bonds/content-digest.ts'
import { compact, type Field } from '../../bonds/digest.ts'
import type { Hash } from '../../bonds/hash.ts'
import { addressesIn, searchAmong, senderIn } from './addresses.ts'
import type { Body } from './body.ts'
import { mayBeRespelled, withPlainAddresses } from './plain-addresses.ts'

/** What SMTP said of a message. All but the recipients are absent for one that did not come over SMTP. */
export interface Envelope {
  /** As they were given. */
  readonly recipients: readonly string[]
  /** Empty for a bounce. */
  readonly returnPath?: string
  /** The mail server's own name, and its name for the message. */
  readonly host?: string
  readonly queueId?: string
  /** The IP address of the SMTP client, the name that DNS gives it, and the name that it gave. */
  readonly client?: string
  readonly clientName?: string
  readonly helo?: string
  readonly login?: string
  /** Whether the client is on one of our trusted networks. */
  readonly isTrusted?: boolean
  /** It is from a filter that hands back mail which we have not seen. This says who may have sent that. */
  readonly wayBack?: 'users' | 'anyone'
  /** The ESMTP parameters of MAIL, such as `RET=HDRS`, and of each recipient's RCPT, as they were given. */
  readonly parameters?: readonly string[]
  readonly recipientParameters?: ReadonlyMap<string, readonly string[]>
}

/** An envelope as the history and the spool keep it. */
export type Arrival = Omit<Envelope, 'recipients' | 'parameters' | 'recipientParameters'>

export const MAX_RECIPIENTS = 1000

/** The steps take about a tenth of a second. */
const DIGESTING = { bytesAtOnce: 16 * 1024, maxSteps: 200_000 }

const NO_BODY: Body = { size: 0, chunks: () => [] }
const TOO_MANY = new Refusal('over-limit', `the message has over ${MAX_RECIPIENTS} recipients`)

interface Content extends Pick<Message, 'fields' | 'tooLarge'> {
  readonly body?: Body
  /** Or the way to find it, which is taken at most once. */
  readonly digest: Hash | (() => Hash)
  readonly contentDigest?: Hash
}

/** What is slow to work out. A message shares it with those that are made from it. */
interface Cache {
  digest: Content['digest']
  sender?: [string | undefined]
  names?: (address: string) => boolean
  contentDigest?: Promise<Hash>
  plainDigest?: Promise<Hash>
  /** Whether some postage has been found to sign the plain digest. */
  isSignedPlain?: boolean
}

/** One message on its way through the node. */
export class Message {
  readonly envelope: Envelope
  readonly fields: readonly Field[]
  readonly body: Body
  /** If it was too large to read, it has no fields and no digest. */
  readonly tooLarge?: Refusal
  #cache: Cache
  #byName: Map<string, string[]> | undefined

  constructor(envelope: Envelope, { fields, body = NO_BODY, digest, tooLarge, contentDigest }: Content) {
    this.#cache = { digest }
    if (contentDigest !== undefined) this.#cache.contentDigest = Promise.resolve(contentDigest)
    this.envelope = envelope
    this.fields = fields
    this.body = body
    this.tooLarge = tooLarge
  }

  get digest(): Hash {
    if (typeof this.#cache.digest !== 'string') this.#cache.digest = this.#cache.digest()
    return this.#cache.digest
  }

  /** A message that is over a limit is only ever marked or refused. */
  get overLimit(): Refusal | undefined {
    return this.tooLarge ?? (this.recipients.length > MAX_RECIPIENTS ? TOO_MANY : undefined)
  }

  get recipients(): readonly string[] {
    return this.envelope.recipients
  }

  get arrival(): Arrival {
    const { recipients: _, parameters: _mail, recipientParameters: _rcpt, ...arrival } = this.envelope
    return arrival
  }

  /** The address in From, if there is exactly one. */
  get sender(): string | undefined {
    this.#cache.sender ??= [senderIn(this.values('From'))]
    return this.overLimit ? undefined : this.#cache.sender[0]
  }

  values(name: string): readonly string[] {
    if (!this.#byName) {
      this.#byName = new Map()
      for (const field of this.fields) {
        const key = field.name.toLowerCase()
        if (!this.#byName.get(key)?.push(field.value)) this.#byName.set(key, [field.value])
      }
    }
    return this.#byName.get(name.toLowerCase()) ?? []
  }

  /**
   * It reads the whole body, so it is taken only when it is asked for, and lets other mail in between.
   * For a body that is made to be slow, or that readers may understand differently, the older digest is used instead.
   */
  contentDigest(): Promise<Hash> {
    this.#cache.contentDigest ??= this.#digestContent(this.fields)
    return this.#cache.contentDigest
  }

  /** The content digest, if it has been taken, in the spelling that the message's postage signs. */
  get knownContentDigest(): Promise<Hash> | undefined {
    return this.#cache.isSignedPlain ? this.#cache.plainDigest : this.#cache.contentDigest
  }

  /** What a pledge must sign, for a receiver that has named these features. */
  async digestFor(features: readonly string[]): Promise<Hash> {
    if (!features.includes('content-digest')) return this.digest
    const isPlain = features.includes('plain-addresses') && mayBeRespelled(this.fields)
    return isPlain ? this.#plainDigest() : this.contentDigest()
  }

  /** The fields that can pay for it. */
  postageFields(): Field[] {
    return this.fields.filter(({ name }) => /^(?:POE-(?!Delivery$|Junk$)|X-Hashcash$)/i.test(name))
  }

  /** Of its digests, the one to compare with what some postage says that it signed. */
  async digestLike(signed: Hash): Promise<Hash> {
    if (signed === this.digest) return signed
    const content = await this.contentDigest()
    if (signed === content || signed !== (await this.#plainDigest())) return content
    this.#cache.isSignedPlain = true
    return signed
  }

  /** Whether it has a field of this name, with a value of this form if one is given. */
  hasField(name: string, form?: RegExp): boolean {
    return this.values(name).some((value) => !form || form.test(value))
  }

  /** Whether the message has this field, however it is folded. */
  has({ name, value }: Field): boolean {
    return this.values(name).some((other) => compact(other) === compact(value))
  }

  /** Whether To or Cc shows this address to everyone who gets the message. */
  names(address: string): boolean {
    this.#cache.names ??= searchAmong([...this.values('To'), ...this.values('Cc')])
    return this.#cache.names(address)
  }

  /** A test of whether everyone who gets this copy may know of a recipient: it is the only one, or is named. */
  openlyAddressed(): (recipient: string) => boolean {
    const { recipients } = this
    if (recipients.length === 1 || new Set(recipients.map(spellingOf)).size === 1) return () => true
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
    const kept = this.fields.filter((field) => !isUnwanted(field))
    return this.#derive(this.envelope, kept)
  }

  /** This message for other recipients, or in another envelope. */
  to(recipients: readonly string[], envelope: Omit<Envelope, 'recipients'> = this.envelope): Message {
    return this.#derive({ ...envelope, recipients }, this.fields)
  }

  /** This message for all but some of its recipients. */
  except(unwanted: ReadonlySet<string>): Message {
    return this.to(this.recipients.filter((recipient) => !unwanted.has(recipient)))
  }

  /** The fields' values are as they were read. */
  header(fields = this.fields): string {
    return fields.map(({ name, value }) => `${name}:${value}\n`).join('')
  }

  async *bytes(fields = this.fields): AsyncGenerator<Uint8Array> {
    yield Buffer.from(`${this.header(fields)}\n`.replace(/\r?\n/g, '\r\n'), 'latin1')
    yield* this.body.chunks()
  }

  /** The content digest with the address fields in their plain spelling. A message kept without its body has only one. */
  #plainDigest(): Promise<Hash> {
    if (!this.#cache.plainDigest) {
      const fields = this.body === NO_BODY ? undefined : withPlainAddresses(this.fields)
      this.#cache.plainDigest = fields ? this.#digestContent(fields) : this.contentDigest()
    }
    return this.#cache.plainDigest
  }

  async #digestContent(fields: readonly Field[]): Promise<Hash> {
    const replyTo = addressesIn(this.values('Reply-To')).filter(Boolean)
    const digest = new ContentDigest(fields, [this.sender ?? '', ...replyTo])
    let isFirst = true
    for await (const chunk of this.body.chunks()) {
      for (let at = 0; at < chunk.length; at += DIGESTING.bytesAtOnce) {
        if (!isFirst) await nextTurn()
        isFirst = false
        digest.addBody(chunk.subarray(at, at + DIGESTING.bytesAtOnce))
        if (digest.steps > DIGESTING.maxSteps || !digest.isSafe) return this.digest
      }
    }
    const hash = digest.finish()
    return digest.isSafe ? hash : this.digest
  }

  #derive(envelope: Envelope, fields: readonly Field[]): Message {
    const { body, tooLarge } = this
    const derived = new Message(envelope, { fields, body, digest: this.#cache.digest, tooLarge })
    derived.#cache = this.#cache
    if (fields === this.fields) derived.#byName = this.#byName
    return derived
  }
}

/** A recipient in its canonical spelling, if it has one. */
export function spellingOf(recipient: string): string {
  return canonicalAddress(recipient) ?? recipient
}
