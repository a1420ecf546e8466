import { type ConfigOf, optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

/** What a sender can pay with. A stamp here is a classic one, in X-Hashcash. */
export const PAYMENTS = ['bond', 'stamp', 'ticket', 'penny'] as const

export type PaymentKind = (typeof PAYMENTS)[number]

const postage = section({
  accept: setting(
    value.listOf(value.oneOf(PAYMENTS)),
    [...PAYMENTS],
    'What arriving mail may pay with. A stamp is a classic X-Hashcash header. An outside sender can always leave a bond at the payment page.',
  ),
  stamp_bits: optional(
    value.wholeNumber(1, 64),
    28,
    'The worth that a classic stamp needs. The default is price.sha1_bits.',
  ),
})

const price = section({
  sha1_bits: optional(
    value.wholeNumber(1, 64),
    38,
    "The least SHA-1 work that pays for arriving mail. The default is the network's bond, or what costs as much as argon2id_bits.",
  ),
  argon2id_bits: optional(
    value.wholeNumber(1, 64),
    16,
    "The least Argon2id work. The default is the network's bond, or what costs as much as sha1_bits.",
  ),
  max_readers: optional(
    value.wholeNumber(1, 1000),
    1,
    'At the levels ask and strict, postage does not pay for mail to an alias with more mailboxes than this.',
  ),
})

export const postageSections = { postage, price }

export type PostageConfig = ConfigOf<typeof postageSections>
