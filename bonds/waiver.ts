import { Refusal } from '../base/refusal.ts'
import { DAY, type Seconds } from '../base/time.ts'
import { type Hash, hashShape } from './hash.ts'
import { type Key, keyShape, type Signature, type Signer, signatureShape } from './keys.ts'
import { type Claim, type Network, signClaim, verifyClaim } from './network.ts'
import { cborField } from './versioned-field.ts'
import { SKEW } from './window.ts'
import { record, text, time, uint } from './wire.ts'

/** A receiving ISP's word to an origin that one sender need not pay to write to one recipient. */
export interface Waiver {
  readonly receiver: Key
  readonly sender: string
  readonly recipient: string
  /** Of two waivers for one pair, the higher counts. */
  readonly serial: number
  /** 0 withdraws it. */
  readonly until: Seconds
  /** The Message-ID of a message between the two, so that no ISP can fill another's store with waivers. */
  readonly occasion: string
  readonly signature: Signature
}

export const WAIVER_LIFE = 30 * DAY

export const waiverShape = record<Waiver>({
  receiver: keyShape,
  sender: text(1024),
  recipient: text(1024),
  serial: uint(),
  until: time,
  occasion: text(512),
  signature: signatureShape,
})

type Terms = Omit<Waiver, 'receiver' | 'signature'>

const waived = (terms: Terms): Claim => ['waiver', terms.sender, terms.recipient, terms.serial, terms.until]

export function signWaiver(network: Network, signer: Signer, terms: Terms): Waiver {
  return { ...terms, receiver: signer.key, signature: signClaim(network, signer, waived(terms)) }
}

export function checkWaiver(network: Network, waiver: Waiver): Refusal | undefined {
  if (verifyClaim(network, waiver.receiver, waived(waiver), waiver.signature)) return undefined
  return new Refusal('bad-signature', "the waiver was not signed by the recipient's ISP")
}

/** What a message carries in place of a pledge, under a waiver. It is worth nothing, and proves who sent it. */
export interface Voucher {
  readonly origin: Key
  readonly at: Seconds
  readonly signature: Signature
}

interface Vouched {
  readonly recipient: string
  readonly digest: Hash
}

export const VOUCHER_FIELD = 'POE-Voucher'
/** Longer than mail waits in a queue. */
const VOUCHER_LIFE = 7 * DAY

const voucherShape = record<Voucher>({ origin: keyShape, at: time, signature: signatureShape })
const voucherField = cborField(VOUCHER_FIELD, 'b', voucherShape)

const vouched = ({ recipient, digest }: Vouched, at: Seconds): Claim => [
  'voucher',
  recipient,
  hashShape.write(digest),
  at,
]

/** The field's value, folded with line feeds. */
export function writeVoucher(network: Network, signer: Signer, subject: Vouched, at: Seconds): string {
  const signature = signClaim(network, signer, vouched(subject, at))
  return voucherField.format({ origin: signer.key, at, signature })
}

/** The voucher in a field, if it is a current one. */
export function readVoucher(value: string, now: Seconds): Voucher | undefined {
  // A stranger chooses its length, and a voucher is at its start.
  const voucher = voucherField.parse(value.slice(0, 1000))
  if (voucher instanceof Refusal) return undefined
  return voucher.at <= now + SKEW && now < voucher.at + VOUCHER_LIFE ? voucher : undefined
}

export function vouchesFor(network: Network, { origin, at, signature }: Voucher, subject: Vouched): boolean {
  return verifyClaim(network, origin, vouched(subject, at), signature)
}
