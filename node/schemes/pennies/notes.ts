import { type Hash, hashShape } from '../../../bonds/hash.ts'
import { type Key, keyShape, type Signature, signatureShape } from '../../../bonds/keys.ts'
import type { Claim } from '../../../bonds/network.ts'
import { flag, hex, list, record, text, uint, union } from '../../../bonds/wire.ts'
import { type Payment, paymentShape } from './payment.ts'

/** A statement has a line for each, and must fit in one request. */
export const MAX_MEMBERS = 500
export const MAX_AMOUNT = 1_000_000_000
export const ORDER_BYTES = 8

/** The bank's word on an ISP. Of two for one key, that with the higher serial stands. */
export interface Certificate {
  readonly key: Key
  readonly domain: string
  readonly serial: number
  readonly certified: boolean
}

/** An ISP's running count of the e-pennies that have passed between it and one peer. */
export interface CreditLine {
  readonly peer: Key
  /** Sent, with a receipt. */
  readonly paid: number
  /** Sent, with no word yet. */
  readonly inTransit: number
  readonly received: number
}

/** An ISP's request to change its deposit. The id is a nonce: the bank takes each one once. */
export interface BankOrder {
  readonly id: string
  readonly amount: number
}

/** What ISPs and their bank say to each other. Each takes effect once, however often it is heard. */
export type NoteBody =
  // From one ISP to another.
  | { readonly kind: 'receipt'; readonly payment: Hash; readonly taken: boolean }
  | { readonly kind: 'recall'; readonly payment: Payment }
  | { readonly kind: 'return'; readonly payment: Payment; readonly of: Hash }
  // To the bank.
  | ({ readonly kind: 'buy' } & BankOrder)
  | ({ readonly kind: 'sell' } & BankOrder)
  | { readonly kind: 'statement'; readonly round: number; readonly lines: readonly CreditLine[] }
  // From the bank.
  | ({ readonly kind: 'certificate' } & Certificate)
  | { readonly kind: 'ruling'; readonly id: string; readonly confirmed: boolean }
  | { readonly kind: 'call'; readonly round: number }

export type Said<Kind extends NoteBody['kind']> = Extract<NoteBody, { kind: Kind }>

export interface Note {
  readonly from: Key
  readonly to: Key
  readonly body: NoteBody
  readonly signature: Signature
}

const count = uint(2 ** 40)
const orderShape = record<BankOrder>({ id: hex(ORDER_BYTES), amount: uint(MAX_AMOUNT) })
const lineShape = record<CreditLine>({ peer: keyShape, paid: count, inTransit: count, received: count })

export const bodyShape = union<NoteBody>({
  receipt: record({ payment: hashShape, taken: flag }),
  recall: record({ payment: paymentShape }),
  return: record({ payment: paymentShape, of: hashShape }),
  buy: orderShape,
  sell: orderShape,
  statement: record({ round: count, lines: list(lineShape, MAX_MEMBERS) }),
  certificate: record<Certificate>({ key: keyShape, domain: text(253), serial: count, certified: flag }),
  ruling: record({ id: hex(ORDER_BYTES), confirmed: flag }),
  call: record({ round: count }),
})

export const noteShape = record<Note>({
  from: keyShape,
  to: keyShape,
  body: bodyShape,
  signature: signatureShape,
})

export function claimOf(to: Key, body: NoteBody): Claim {
  return ['penny-note', keyShape.write(to), bodyShape.write(body)]
}
