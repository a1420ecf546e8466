import { DAY } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { organisationOf } from '../../message/addresses.ts'
import { countOf, countOne, isWithinFairLimit } from '../../store/quota.ts'
import type { Writer } from '../../store/store.ts'
import type { MailContext } from '../context.ts'

/** Lifting is a way round the spam filter, so a reader gets only so much of it. Resolves to whether there was room. */
export function useLift(
  { config, clock }: MailContext,
  { recipient, sender = '' }: { recipient: string; sender: string | undefined },
  writer: Writer,
): Promise<boolean> {
  const counts = [[], [organisationOf(domainOf(sender))]].map((whose) => ({
    of: ['lifts', mailboxOf(recipient), ...whose],
    per: DAY,
  }))
  return writer.transact('quota', async (transaction) => {
    const found = await Promise.all(counts.map((one) => countOf(transaction, clock(), one)))
    const [all = 0, own = 0] = found.map(({ used }) => used)
    if (!isWithinFairLimit(1, { own, all }, config.filter.lifts_per_day)) return false
    for (const one of counts) await countOne(transaction, clock(), one)
    return true
  })
}
