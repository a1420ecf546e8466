import type { Hash } from '../../../bonds/hash.ts'
import type { Honeypot } from '../../mail/complaints/honeypot.ts'
import { hashed, table } from '../../store/store.ts'
import { changeAccount } from './account.ts'
import type { Rules, StreamContext } from './rules.ts'
import { type Carrier, carriersOf, type Named, noteReported, pledgedFor } from './trail.ts'

/** The heaviest complaint that each ended stream has answered for, by account and stream. */
const answered = table<number>('stream-ended')

/** An old friend may write to a mailbox that closed last month. After this many days, only a list does. */
const LONG_RETIRED = 365

/** How many complaints one counts as. A honeypot of no stated kind is taken to be halfway to the worst. */
export function weightOf({ honeypotWeight }: Rules, honeypot: Honeypot | null | undefined): number {
  if (!honeypot) return 1
  const blame =
    honeypot.kind === 'retired'
      ? Math.min(1, honeypot.days / LONG_RETIRED)
      : { unused: 1, unstated: 0.5 }[honeypot.kind]
  return 1 + Math.round((honeypotWeight - 1) * blame)
}

/** Ends the stream that sent a message. Hearing the same complaint again changes nothing. */
export async function hearComplaint(
  context: StreamContext,
  message: Named,
  honeypot?: Honeypot | null,
): Promise<void> {
  const carriers = await carriersOf(context, message)
  if (carriers.length > 0) await noteReported(context, message)
  for (const carrier of carriers) await end(context, carrier, weightOf(context.rules, honeypot), 'complaint')
}

/** Ends the stream that sent the message for which this pledge was made, if one did. */
export async function hearRevocation(context: StreamContext, pledge: Hash): Promise<void> {
  const message = await pledgedFor(context, pledge)
  for (const carrier of message ? await carriersOf(context, message) : [])
    await end(context, carrier, 1, 'revocation')
}

/**
 * A stream answers once, for the heaviest complaint about any of its mail. Each complaint's worth beyond the
 * first ends the account's oldest other stream, or is a fine of one token where it has none left.
 */
async function end(context: StreamContext, carrier: Carrier, weight: number, cause: string): Promise<void> {
  const key = `${hashed(carrier.account)}/${carrier.stream}`
  const penalty = await changeAccount(context, carrier.account, async (account, transaction) => {
    const others = account.streams.filter(({ id }) => id !== carrier.stream)
    const isOpen = others.length < account.streams.length
    const further = Math.max(0, weight - ((await transaction.get(answered, key)) ?? 1))
    if (!isOpen && further === 0) return undefined
    const left = others.slice(further)
    const ended = account.streams.length - left.length
    const fine = Math.max(0, further - others.length)
    account.streams = left
    account.tokens -= fine
    account.tally.streamsEnded += ended
    transaction.put(answered, key, weight, context.clock() + context.rules.answerable)
    return { ended, fine }
  })
  if (penalty) context.log.warn({ ...carrier, cause, weight, ...penalty }, 'stream ended')
}
