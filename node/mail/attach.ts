import { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import { isAutomatic } from '../message/fields.ts'
import { type Attached, openlyAddressed } from '../postage/chain.ts'
import type { Payer, PostageKind } from '../postage/postage.ts'
import type { Submitter } from '../postage/senders.ts'
import type { Assessment } from './assess.ts'
import { letterOf, mailIn, type Passing } from './decision.ts'
import type { Outcome } from './history/history.ts'
import type { Parts } from './outbound-limit.ts'
import { MAX_VOUCHERS } from './trust/vouchers.ts'

export function payerOf({ desk }: Parts, passing: Passing, submitter: Submitter): Payer | undefined {
  const sender = mailIn(passing)?.message.sender
  const payer = sender === undefined ? undefined : desk.senders.payerFor(sender, submitter)
  return payer instanceof Refusal ? undefined : payer
}

/** The canonical addresses, among these, whose ISP has said that this sender need not pay. */
export async function waivedFor(
  { trust }: Parts,
  { sender }: Payer,
  recipients: readonly string[],
): Promise<Set<string>> {
  const addresses = [...new Set(recipients.flatMap((given) => canonicalAddress(given) ?? []))]
  const isWaived = await Promise.all(
    addresses.map((recipient) => trust.vouchers.isWaived({ sender, recipient }).catch(() => false)),
  )
  return new Set(addresses.filter((_, index) => isWaived[index]))
}

/** Pays for one copy of a message from one of our users, with a voucher where there is a waiver. */
export async function frank(parts: Parts, passing: Passing, submitter: Submitter): Promise<Attached> {
  const { desk, trust } = parts
  const letter = letterOf(passing)
  const mail = mailIn(passing)
  const payer = payerOf(parts, passing, submitter)
  if (!mail || !payer) return desk.attach(letter, submitter)
  const waived = [
    ...(await waivedFor(parts, payer, passing.recipients.filter(openlyAddressed(letter)))),
  ].slice(0, MAX_VOUCHERS)
  const { fields, outcomes } = await desk.attach(letter, submitter, waived)
  await parts.gate?.attached(passing, fields)
  return {
    fields: [...fields, ...waived.map((recipient) => trust.vouchers.write(mail.message, recipient))],
    outcomes,
  }
}

/** Whoever a person writes to may write back. */
export async function noteCorrespondents(
  parts: Parts,
  passing: Passing,
  submitter: Submitter,
): Promise<void> {
  const mail = mailIn(passing)
  const payer = payerOf(parts, passing, submitter)
  if (!mail || !payer || isAutomatic(mail)) return
  const addresses = passing.recipients.flatMap((given) => canonicalAddress(given) ?? [])
  // Mail does not depend on this, and the next message tries again.
  await Promise.allSettled(addresses.map((address) => parts.trust.noteWritten(payer.sender, address)))
}

/** Mail between our own users passes the milter only once, so it is checked as it is sent. */
export async function checkLocal(
  parts: Parts,
  passing: Passing,
  submitter: Submitter,
  fields: readonly Field[],
): Promise<Assessment[]> {
  const { desk, judge } = parts
  const recipients = passing.recipients.filter((given) => desk.senders.serves(canonicalAddress(given) ?? ''))
  if (recipients.length === 0) return []
  const message = passing.message instanceof Refusal ? passing.message : passing.message.with(fields)
  const isProven = payerOf(parts, passing, submitter) !== undefined
  return judge.assess({ ...passing, message, recipients }, async () => isProven)
}

export function sentOutcome(given: string, paid: PostageKind | Refusal): Outcome {
  const recipient = canonicalAddress(given) ?? given
  if (paid instanceof Refusal)
    return {
      recipient,
      action: 'send',
      reason: paid.reason,
      why: `it has no postage, because ${paid.detail}`,
    }
  const why = paid === 'trusted' ? "the recipient's ISP has waived its postage" : `a ${paid} pays for it`
  return { recipient, action: 'send', postage: paid, why }
}
