import { DAY, type Seconds } from '../../../base/time.ts'
import { SALT_BYTES } from '../../../bonds/bond-header.ts'
import { type Hash, hashOf, hashShape } from '../../../bonds/hash.ts'
import { type Key, keyShape, type Signature, signatureShape } from '../../../bonds/keys.ts'
import { type Claim, signClaim, verifyClaim } from '../../../bonds/network.ts'
import { cborField } from '../../../bonds/versioned-field.ts'
import { bytes, convert, flag, record, time } from '../../../bonds/wire.ts'
import type { Context } from '../../context.ts'

export const PENNY_FIELD = 'POE-Penny'

/** How long a payment can be taken: as long as mail servers go on retrying (RFC 5321 section 4.5.4.1). */
export const PAYMENT_LIFE = 5 * DAY

/** How long after that both ISPs remember it. */
export const KEPT = 90 * DAY

/** What an ISP signs for one recipient of one message. */
export interface PaymentTerms {
  readonly bank: Key
  readonly origin: Key
  readonly receiver: Key
  /** Whether it moves an e-penny. Otherwise it is one of the sender's free messages. */
  readonly paid: boolean
  readonly until: Seconds
  /** Ties the payment to one recipient and one message, as a pledge's tag does. */
  readonly tag: Hash
}

export interface Payment extends PaymentTerms {
  readonly id: Hash
  readonly signature: Signature
}

export interface PennyHeader {
  readonly payment: Payment
  readonly salt: Uint8Array
  readonly digest: Hash
}

const termsShape = record<PaymentTerms>({
  bank: keyShape,
  origin: keyShape,
  receiver: keyShape,
  paid: flag,
  until: time,
  tag: hashShape,
})

const idOf = (terms: PaymentTerms): Hash => hashOf('penny-terms', termsShape.write(terms))
const claimOf = (id: Hash): Claim => ['penny', hashShape.write(id)]

export const paymentShape = convert(
  record({ terms: termsShape, signature: signatureShape }),
  ({ terms, signature }): Payment => ({ ...terms, id: idOf(terms), signature }),
  (payment) => ({ terms: payment, signature: payment.signature }),
)

const headerShape = record<PennyHeader>({ payment: paymentShape, salt: bytes(SALT_BYTES), digest: hashShape })

export function signPayment({ network, signer }: Context, offer: Omit<PaymentTerms, 'origin'>): Payment {
  const terms = { ...offer, origin: signer.key }
  const id = idOf(terms)
  return { ...terms, id, signature: signClaim(network, signer, claimOf(id)) }
}

export function isSigned({ network }: Context, { origin, id, signature }: Payment): boolean {
  return verifyClaim(network, origin, claimOf(id), signature)
}

export const { format: formatPennyHeader, parse: parsePennyHeader } = cborField(PENNY_FIELD, 'p', headerShape)
