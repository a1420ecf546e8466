import { addressParser } from 'postal-mime'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Hash } from '../../bonds/hash.ts'

/** What postage needs to know of a message. The body has streamed past, and only its digest is left. */
export class Message {
  readonly fields: readonly Field[]
  readonly digest: Hash
  /** The address in From, if there is exactly one. */
  readonly sender: string | undefined
  #named: Set<string> | undefined

  constructor(fields: readonly Field[], digest: Hash) {
    this.fields = fields
    this.digest = digest
    const from = this.values('From')
    const [sender, ...others] = from.length === 1 ? from.flatMap(addressesIn) : []
    this.sender = others.length === 0 ? sender : undefined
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
    this.#named ??= new Set(
      [...this.values('To'), ...this.values('Cc')].flatMap(addressesIn).filter((one) => one !== undefined),
    )
    return this.#named.has(address)
  }

  /** What tells a message submitted again from the same words sent afresh. */
  identity(): string {
    return compact(this.values('Message-ID')[0] ?? this.values('Date')[0] ?? '')
  }

  /** This message with more fields on top, none of which the digest covers. */
  with(fields: readonly Field[]): Message {
    return fields.length === 0 ? this : new Message([...fields, ...this.fields], this.digest)
  }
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
