import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Correspondents } from '../../postage/postage.ts'

export const isWholeDomain = (side: string): boolean => side.startsWith('@')

/** Whether a welcome covers mail between these two addresses. A mailbox speaks for each `+detail` of itself. */
export function isWelcomedBy(welcome: Correspondents, mail: Correspondents): boolean {
  return (['recipient', 'sender'] as const).every((side) =>
    isWholeDomain(welcome[side])
      ? welcome[side] === `@${domainOf(mail[side])}`
      : mailboxOf(welcome[side]) === mailboxOf(mail[side]),
  )
}
