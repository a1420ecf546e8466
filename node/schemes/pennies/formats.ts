import { DAY } from '../../../base/time.ts'
import { SALT_BYTES } from '../../../bonds/bond.ts'
import { type Hash, hashOf, hashShape } from '../../../bonds/hash.ts'
import { type Key, keyShape, type Signature, signatureShape } from '../../../bonds/keys.ts'
import { type Claim, signClaim, verifyClaim } from '../../../bonds/network.ts'
import { cborField } from '../../../bonds/versioned-field.ts'
import {
  bytes,
  convert,
  flag,
  hex,
  list,
  record,
  type Shape,
  text,
  time,
  uint,
  union,
} from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'

// The two things that travel: a payment in a message's header, and a note from one ISP to another.

export const PENNY_FIELD = 'POE-Penny'

/** How long a payment can be taken: as long as mail servers go on retrying (RFC 5321 section 4.5.4.1). */
export const PAYMENT_LIFE = 5 * DAY

/** How long after that both ISPs remember it. */
export const PAYMENT_KEPT = 90 * DAY

type ValueOf<S> = S extends Shape<infer T> ? Readonly<T> : never

/** What an ISP signs for one recipient of one message. */
const termsShape = record({
  bank: keyShape,
  origin: keyShape,
  receiver: keyShape,
  /** Whether it moves an e-penny. Otherwise it is one of the sender's free messages. */
  paid: flag,
  until: time,
  /** Ties the payment to one recipient and one message, as a pledge's tag does. */
  tag: hashShape,
})
type PaymentTerms = ValueOf<typeof termsShape>

export interface Payment extends PaymentTerms {
  readonly id: Hash
  readonly signature: Signature
}

const idOf = (terms: PaymentTerms): Hash => hashOf('penny-terms', termsShape.write(terms))
const paymentClaim = (id: Hash): Claim => ['penny', hashShape.write(id)]

const paymentShape = convert(
  record({ terms: termsShape, signature: signatureShape }),
  ({ terms, signature }): Payment => ({ ...terms, id: idOf(terms), signature }),
  (payment) => ({ terms: payment, signature: payment.signature }),
)

const headerShape = record({ payment: paymentShape, salt: bytes(SALT_BYTES), digest: hashShape })
export type PennyHeader = ValueOf<typeof headerShape>

export function signPayment({ network, signer }: Context, offer: Omit<PaymentTerms, 'origin'>): Payment {
  const terms = { ...offer, origin: signer.key }
  const id = idOf(terms)
  return { ...terms, id, signature: signClaim(network, signer, paymentClaim(id)) }
}

export function isSigned({ network }: Context, { origin, id, signature }: Payment): boolean {
  return verifyClaim(network, origin, paymentClaim(id), signature)
}

export const { format: formatPennyHeader, parse: parsePennyHeader } = cborField(PENNY_FIELD, 'p', headerShape)

/** A statement has a line for each, and must fit in one request. */
export const MAX_MEMBERS = 500
export const MAX_AMOUNT = 1_000_000_000
export const ORDER_BYTES = 8

const count = uint(2 ** 40)

/** Whether the bank admits an ISP. Of two for one key, the one with the higher serial counts. */
const certificateShape = record({ key: keyShape, domain: text(253), serial: count, certified: flag })
export type Certificate = ValueOf<typeof certificateShape>

/** An ISP's running count of the e-pennies that have passed between it and one peer. */
const lineShape = record({
  peer: keyShape,
  /** Sent, with a receipt. */
  paid: count,
  /** Sent, with no receipt yet. */
  inTransit: count,
  received: count,
})
export type CreditLine = ValueOf<typeof lineShape>

/** An ISP's request to change its deposit. The id is a nonce: the bank takes each one once. */
const orderShape = record({ id: hex(ORDER_BYTES), amount: uint(MAX_AMOUNT) })

/** What ISPs and their bank say to each other. Each note takes effect once, however often it arrives. */
const BODIES = {
  // From one ISP to another.
  receipt: record({ payment: hashShape, taken: flag }),
  recall: record({ payment: paymentShape }),
  return: record({ payment: paymentShape, of: hashShape }),
  // To the bank.
  buy: orderShape,
  sell: orderShape,
  statement: record({ round: count, lines: list(lineShape, MAX_MEMBERS) }),
  // From the bank.
  certificate: certificateShape,
  ruling: record({ id: hex(ORDER_BYTES), confirmed: flag }),
  call: record({ round: count }),
}
type Bodies = typeof BODIES
export type NoteOf<Kind> = Kind extends keyof Bodies ? { readonly kind: Kind } & ValueOf<Bodies[Kind]> : never
export type NoteBody = NoteOf<keyof Bodies>

export const bodyShape = union<NoteBody>(BODIES)
export const noteShape = record({ from: keyShape, to: keyShape, body: bodyShape, signature: signatureShape })
export type Note = ValueOf<typeof noteShape>

export function claimOf(to: Key, body: NoteBody): Claim {
  return ['penny-note', keyShape.write(to), bodyShape.write(body)]
}
