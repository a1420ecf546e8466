import { Refusal } from '../../base/refusal.ts'
import type { Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import {
  isSignedFor,
  MAX_RECOVERY,
  RECOVERY_FIELD,
  readRecovery,
  writeRecovery,
} from '../../bonds/recovery.ts'
import type { Message } from '../message/message.ts'
import type { MailContext } from './context.ts'
import { isListed } from './decide.ts'

// Mail from an ISP that may not pledge, as after a restore. A mail server's queue never shows a message to its milters
// again, so only mail that waits in the origin's spool can be paid for later. The rest can only say why it is unpaid.

/** Exempt at most sites, and needed most when something has gone wrong. */
const NEVER_KEPT = ['postmaster', 'abuse']

export function isSuspended(outcome: unknown): boolean {
  return outcome instanceof Refusal && outcome.reason === 'suspended'
}

/** Whether this recipient's ISP says that it would not deliver our mail unpaid. No policy applies between our own users. */
export async function needsPostage({ isps, senders }: MailContext, address: string): Promise<boolean> {
  if (senders.serves(address) || isListed(NEVER_KEPT, address)) return false
  // A copy that waits by mistake is looked at again, and one that leaves by mistake is lost.
  return isps.refusesUnpaid(domainOf(address)).catch(() => true)
}

/** For a leaving message that would have had a pledge. It names no recipient, so one field serves them all. */
export async function recoveryField(mail: MailContext, message: Message, resumesAt: Seconds): Promise<Field> {
  const { network, signer, clock } = mail
  const until = Math.min(resumesAt, clock() + MAX_RECOVERY)
  return { name: RECOVERY_FIELD, value: writeRecovery(network, signer, await message.contentDigest(), until) }
}

/** Whether an ISP that the domain of From names, and that is not barred, says of this message that it is recovering. */
export async function isFromRecoveringIsp(mail: MailContext, message: Message): Promise<boolean> {
  const { network, isps, clock } = mail
  const [{ sender }, [topmost]] = [message, message.values(RECOVERY_FIELD)]
  const recovery = topmost && readRecovery(topmost, clock())
  if (!recovery || sender === undefined) return false
  try {
    if (!isSignedFor(network, recovery, await message.contentDigest())) return false
    const keys = await isps.keysOf(domainOf(sender))
    return keys.includes(recovery.origin) && !(await isps.isBarred(recovery.origin))
  } catch {
    // As a `temperror` it might be delivered, and a sender can make its own DNS fail.
    return true
  }
}
