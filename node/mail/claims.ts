import { mailboxOf } from '../../bonds/address.ts'
import type { DeliveredTo, Delivery } from './deliveries.ts'

/** What one mailbox may do about a delivery. It speaks for itself, and settles only what reached it. */
export interface MailboxClaim {
  /** The envelope recipients whose postage it settles. */
  readonly settles: readonly DeliveredTo[]
  /** An alias that, as far as is known, leads to this mailbox alone. */
  readonly alias?: string
  /** Whether the message is known to have reached it. Having the delivery's reference is not enough for that. */
  readonly isCertain: boolean
}

/**
 * Only the mailbox server knows where an alias leads, and if it `reports` deliveries it is believed.
 * If not, the reference has to be enough, though a sender with an account here could get it from a delivery receipt.
 */
export function claimOn(
  delivery: Delivery,
  mailbox: string,
  verdict: 'spam' | 'ok',
  reports: boolean,
): MailboxClaim {
  const { recipients, mailboxes, complaints } = delivery
  const own = recipients.filter(({ address }) => mailboxOf(address) === mailbox)
  if (own.length > 0) return { settles: own, isCertain: true }
  const isCertain = mailboxes.includes(mailbox)
  if (!isCertain && (reports || delivery.wentElsewhere)) return { settles: [], isCertain }

  const direct = recipients.map(({ address }) => mailboxOf(address)).filter((one) => mailboxes.includes(one))
  const aliases = recipients.filter(({ address }) => !direct.includes(mailboxOf(address)))
  const [only, other] = aliases
  if (only && !other) {
    const isAlone = mailboxes.every((one) => one === mailbox || direct.includes(one))
    return {
      settles: isCertain || verdict === 'spam' ? aliases : [],
      alias: isAlone ? only.address : undefined,
      isCertain,
    }
  }
  // Any one of these costs the sender the same, so each mailbox that complains takes one of its own.
  const isFree = ({ address, isPaid }: DeliveredTo): boolean =>
    isPaid && !complaints.some((one) => one.recipient === address)
  const earlier = recipients.find(({ address }) =>
    complaints.some((one) => one.mailbox === mailbox && one.recipient === address),
  )
  const taken = verdict === 'spam' ? (earlier ?? (other ? aliases : recipients).find(isFree)) : undefined
  return { settles: taken ? [taken] : [], isCertain }
}
