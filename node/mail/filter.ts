import ipaddr from 'ipaddr.js'
import { canonicalAddress, canonicalDomain } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { Refusal } from '../../bonds/refusal.ts'
import type { Subnet } from '../config/values.ts'
import type { Message } from '../message/message.ts'
import { type Desk, type Letter, openlyAddressed } from '../postage/desk.ts'
import type { Submitter } from '../postage/senders.ts'
import { authservOf, formatResults, type Result, speaksOfPostage } from './authentication-results.ts'

/** What a mail server knows of a message, apart from its content. */
export interface Envelope {
  /** The mail server's own name. */
  readonly host: string | undefined
  /** The IP address of the SMTP client. */
  readonly client: string | undefined
  readonly login: string | undefined
  /** Empty for a bounce. */
  readonly returnPath: string
  readonly recipients: string[]
  queueId: string | undefined
}

export interface FilterSettings {
  readonly domain: string
  readonly authserv: string | undefined
  readonly trustedNetworks: readonly Subnet[]
}

/** Turns a message that passes through a mail server into visits to the desk, and the answers into fields. */
export class Filter {
  readonly #desk: Desk
  readonly #settings: FilterSettings

  constructor(desk: Desk, settings: FilterSettings) {
    this.#desk = desk
    this.#settings = settings
  }

  /**
   * Whether an Authentication-Results field must be removed (RFC 8601 section 5). From our own side only
   * one about postage is, since other filters of ours may have written the rest.
   */
  isForged(envelope: Envelope, value: string): boolean {
    const ours = [this.#authserv(envelope), envelope.host?.toLowerCase(), this.#settings.domain]
    if (!ours.includes(authservOf(value))) return false
    return speaksOfPostage(value) || envelope.login !== undefined || !this.#isTrusted(envelope.client)
  }

  /** The fields to put on top of the message. */
  async fieldsFor(envelope: Envelope, message: Message | Refusal): Promise<readonly Field[]> {
    const { recipients, queueId } = envelope
    const letter = { message, recipients, queueId }
    const submitter = this.#submitter(envelope)
    if (!submitter) {
      const results = await this.#check(letter, recipients)
      return [this.#format(envelope, results.length > 0 ? results : [{ verdict: { result: 'none' } }])]
    }
    // A bounce goes to whoever was named as the sender, so it must not be able to cost anyone a bond.
    const { fields } =
      envelope.returnPath === '' ? { fields: [] } : await this.#desk.attach(letter, submitter)
    const local = recipients.filter((recipient) =>
      this.#desk.senders.serves(canonicalAddress(recipient) ?? ''),
    )
    const franked = message instanceof Refusal ? message : message.with(fields)
    const results = await this.#check({ ...letter, message: franked }, local)
    return results.length > 0 ? [this.#format(envelope, results), ...fields] : fields
  }

  /** Every recipient sees every field, so nothing at all is said of one who is hidden from the others. */
  async #check(letter: Letter, recipients: readonly string[]): Promise<Result[]> {
    if (recipients.length === 0) return []
    const { message } = letter
    const verdicts = await this.#desk.check({ ...letter, recipients })
    const isOpen = openlyAddressed(letter)
    return verdicts.flatMap((verdict, index) => {
      const recipient = recipients[index] ?? ''
      if (message instanceof Refusal) return { verdict }
      if (!isOpen(recipient)) return []
      const address = canonicalAddress(recipient) ?? ''
      return { verdict, recipient: message.names(address) ? address : undefined }
    })
  }

  #format(envelope: Envelope, results: readonly Result[]): Field {
    return formatResults(this.#authserv(envelope), results)
  }

  #authserv({ host = '' }: Envelope): string {
    return this.#settings.authserv ?? canonicalDomain(host) ?? this.#settings.domain
  }

  #submitter({ login, client }: Envelope): Submitter | undefined {
    if (login !== undefined) return { login }
    return this.#isTrusted(client) ? 'trusted' : undefined
  }

  #isTrusted(client = ''): boolean {
    if (!ipaddr.isValid(client)) return false
    const address = ipaddr.process(client)
    return this.#settings.trustedNetworks.some(
      ([network, bits]) => network.kind() === address.kind() && address.match(network, bits),
    )
  }
}
