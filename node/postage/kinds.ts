/** What a sender can pay with. A stamp here is a classic one, in X-Hashcash. */
export const PAYMENTS = ['bond', 'stamp', 'ticket', 'penny'] as const

export type PaymentKind = (typeof PAYMENTS)[number]
