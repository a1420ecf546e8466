import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

/** What a sender can pay with. A stamp here is a classic one, in X-Hashcash. */
const PAYMENTS = ['bond', 'stamp', 'ticket', 'penny'] as const

export type PaymentKind = (typeof PAYMENTS)[number]

const postage = section({
  accept: setting(
    value.listOf(value.oneOf(PAYMENTS)),
    [...PAYMENTS],
    'What arriving mail may pay with. A stamp is a classic X-Hashcash header.',
  ),
  stamp_bits: optional(
    value.wholeNumber(1, 64),
    28,
    'The worth that a classic stamp needs. The default is that of a bond, or 31 on an Argon2id network.',
  ),
})

export const postageSections = { postage }
