import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Key } from '../../../bonds/keys.ts'
import {
  checkWaiver,
  readVoucher,
  VOUCHER_FIELD,
  type Voucher,
  vouchesFor,
  WAIVER_LIFE,
  type Waiver,
  writeVoucher,
} from '../../../bonds/waiver.ts'
import type { Message } from '../../message/message.ts'
import { digestFor, MAX_PER_COPY } from '../../postage/postage.ts'
import { hashed, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import type { MailContext } from '../context.ts'
import type { HistoryEvent } from '../history/history.ts'
import type { Pair } from './lists.ts'

// The waivers that other ISPs have given to our users, and the vouchers that mail carries under a waiver.

/** By sender and recipient. An older record does not name its `sender`. */
const waivers = table<{ sender?: string; serial: number; until: Seconds }>('waiver-held')

export async function acceptWaiver(mail: MailContext, waiver: Waiver): Promise<Refusal | undefined> {
  const { network, store, clock, isps, history } = mail
  const { sender, recipient, receiver, serial, until, occasion } = waiver
  const key = hashed(sender, recipient)
  const refusal = checkWaiver(network, waiver)
  if (refusal) return refusal
  // First, so that only the recipient's own ISP can learn whether a message went to them.
  const domain = domainOf(recipient)
  if (!(await isps.keysOf(domain)).includes(receiver))
    return new Refusal('unknown-key', `${domain} does not publish the key that signed the waiver`)
  const isTheirs = (sent: HistoryEvent): boolean =>
    sent.sender === sender && sent.outcomes.some((one) => one.recipient === recipient)
  if (!(await store.get(waivers, key)) && !(await history.departures(occasion)).some(isTheirs))
    return until === 0 ? undefined : new Refusal('not-our-sender', 'no such message left here lately')
  return store.transact(`waiver-held/${key}`, async (transaction) => {
    if (serial <= ((await transaction.get(waivers, key))?.serial ?? -1)) return undefined
    const expires = clock() + WAIVER_LIFE
    transaction.put(waivers, key, { sender, serial, until: Math.min(until, expires) }, expires)
    return undefined
  })
}

export async function isWaived({ store, clock }: MailContext, { sender, recipient }: Pair): Promise<boolean> {
  return clock() < ((await store.get(waivers, hashed(sender, recipient)))?.until ?? 0)
}

export async function voucherFor(mail: MailContext, message: Message, recipient: string): Promise<Field> {
  const { network, signer, clock, isps } = mail
  const digest = await digestFor(isps, message, recipient)
  return { name: VOUCHER_FIELD, value: writeVoucher(network, signer, { recipient, digest }, clock()) }
}

export function vouchersIn(message: Message, now: Seconds): Voucher[] {
  const values = message.values(VOUCHER_FIELD).slice(0, MAX_PER_COPY)
  return values.flatMap((value) => readVoucher(value, now) ?? [])
}

/**
 * The ISP that vouches for this message to this recipient, if the sender's domain names it and it is not barred.
 * Where no voucher `isExpected`, a key that cost nothing to make is not looked at.
 */
export async function vouchingIsp(
  { network, isps }: MailContext,
  { message, carried }: { message: Message; carried: readonly Voucher[] },
  { sender, recipient }: Pair,
  isExpected: boolean,
): Promise<Key | undefined> {
  // Nothing says whom a voucher is for, so each would be verified for every recipient.
  if (!isExpected && carried.length * message.recipients.length > MAX_PER_COPY) return undefined
  const vouchers = carried.filter(({ origin }) => isExpected || isps.isKnown(origin))
  if (vouchers.length === 0) return undefined
  const keys = await isps.keysOf(domainOf(sender))
  for (const digest of [await message.contentDigest(), message.digest]) {
    const found = vouchers.find(
      (one) => keys.includes(one.origin) && vouchesFor(network, one, { recipient, digest }),
    )
    if (found) return (await isps.isBarred(found.origin)) ? undefined : found.origin
  }
  return undefined
}

export const heldWaiverRecords = userRecords({
  table: waivers,
  what: 'waivers of postage that other ISPs gave them',
  names: ({ sender }) => [sender],
  lock: (key) => `waiver-held/${key}`,
})
