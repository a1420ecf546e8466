import { messageOf, temporaryReason } from '../../base/fault.ts'
import { isTemporary, type Reason, Refusal } from '../../base/refusal.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Field } from '../../bonds/digest.ts'
import type { Hash } from '../../bonds/hash.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Payer } from '../config/senders.ts'
import type { Message } from '../message/message.ts'
import type { Isps } from '../network/isps.ts'
import type { Writer } from '../store/store.ts'
import type { PaymentKind } from './settings.ts'

/** A sender whom the recipient trusts pays nothing. */
export type PostageKind = PaymentKind | 'trusted'

/** What an arriving message has paid, for one recipient. */
export type Verdict = (
  | {
      readonly result: 'pass'
      readonly postage: PostageKind
      /** What such a pass costs a sender whom nobody welcomes or complains of, in the seconds of `bonds/price.ts`. */
      readonly cost?: number
    }
  | { readonly result: 'fail' | 'temperror' | 'none'; readonly reason: Reason; readonly detail: string }
  | { readonly result: 'none' }
) & {
  /** An ISP that From's domain names, and that signed this message for this recipient. It proves the sender. */
  readonly origin?: Key
}

/** What a message has paid for one recipient, as far as can be told by reading. */
export interface Checked {
  readonly verdict: Verdict
  /**
   * Counts the delivery, or keeps the evidence. It checks again what can have changed, so its verdict is the final one.
   * It never throws, and is absent if there is nothing to write. A pass that is not needed may be spared the toll.
   */
  commit?(writer: Writer, isNeeded?: boolean): Promise<Verdict>
}

/** How one kind of postage pays for one leaving message. It looks each recipient up once. */
export interface Payment {
  /** Why `pay` would refuse each recipient, if each had a copy of their own. It spends nothing. */
  quote(recipients: readonly string[]): Promise<(Refusal | undefined)[]>
  /** The field that pays for each recipient. One that the message already has will not be added twice. */
  pay(recipients: readonly string[]): Promise<(Field | Refusal)[]>
}

/** What a spammer with rented hardware pays for one pass by some way, such as "a classic stamp". */
export interface Price {
  readonly way: string
  readonly cents: number
}

/** One way of paying for mail. Recipients are canonical addresses, and each list of answers is in their order. */
export interface Postage {
  readonly kind: PostageKind
  prices(): Price[]

  /** A kind that this node only receives leaves this out. */
  paymentFor?(message: Message, payer: Payer): Payment
  /** It counts no delivery and credits nobody. A message with no postage of this kind is `none`. */
  check(message: Message, recipients: readonly string[]): Promise<Checked[]>
  /** Keeps what may be evidence, from a message that was checked and will never be committed. */
  witness?(message: Message): Promise<void>
  /**
   * Takes postage that is handed in for a message which has arrived, so that `check` passes it from then on.
   * Refused as `duplicate`, with nothing spent, if other postage was handed in for it.
   */
  payLater?(message: Message, recipient: string, postage: string): Promise<Refusal | undefined>
  /** "Spam": the sender loses what was paid. Refused as `no-postage` if that was not of this kind. */
  forfeit(message: Message, recipient: string): Promise<Refusal | undefined>
  /** "Not spam": the sender has it back. */
  refund(message: Message, recipient: string): Promise<Refusal | undefined>
}

/** Bonds that outside senders have left here. They cover mail that is proved to be from their owner. */
export interface GuestPostage {
  /** The `cost` of a pass by one of them. */
  readonly cost: number
  prices(): Price[]
  /** About how long a phone needs for one. */
  readonly workSeconds: number
  /** How many a sender has paid in that have not expired, whatever has become of them. */
  countPaid(sender: string): Promise<number>
  /** A quick test, to spare most mail the cost of proving its sender. */
  knows(sender: string): Promise<boolean>
  hasRoom(sender: string): Promise<boolean>
  /** Refused as `weak` if the sender has bonds here, and the price has risen above them all. */
  checkPrice(sender: string): Promise<Refusal | undefined>
  /** Puts a bond at risk for a delivery. Resolves to the `cost` of that pass, if one had room. */
  cover(delivery: GuestDelivery, writer: Writer, isNeeded: boolean): Promise<number | undefined>
  /** Revokes the bond that covers a delivery, or gives its place back. Resolves to whether one did. */
  settle(delivery: GuestDelivery, action: 'forfeit' | 'refund'): Promise<boolean>
}

/** A recipient of ours and a sender. Either may be `@domain`, for all of its addresses. */
export interface Correspondents {
  readonly recipient: string
  readonly sender: string
}

/** The recipient wants this sender's mail, so none of it owes a toll. */
export type Welcome = (pair: Correspondents) => Promise<void>

/** One message to one recipient. */
export interface GuestDelivery {
  readonly sender: string
  readonly recipient: string
  readonly name: string
  readonly digest: Hash
}

/** Enough for a mail server that saw no answer to send again. One payment must not deliver a message many times. */
export const MAX_DELIVERIES = 5

/** The most recipients for whom one copy of a message can carry one kind of postage. */
export const MAX_PER_COPY = 50

/** What postage for this recipient must sign: the content digest, if their ISP takes that. */
export async function digestFor(
  isps: Pick<Isps, 'takes'>,
  message: Message,
  recipient: string,
): Promise<Hash> {
  // Where the directory fails, so will the postage, and it says why.
  const isTaken = await isps.takes(domainOf(recipient), 'content-digest').catch(() => false)
  return isTaken ? message.contentDigest() : message.digest
}

export const NO_POSTAGE = new Refusal('no-postage', 'the message carries no postage')
export const NO_SENDER = new Refusal('no-sender', 'the message does not have exactly one address in From')

/** Mail goes on whatever goes wrong, so a fault becomes one more reason for having no postage. */
export function asRefusal(error: unknown): Refusal {
  return new Refusal(temporaryReason(error), messageOf(error))
}

export function verdictOf({ reason, detail }: Refusal): Verdict {
  if (reason === 'no-postage') return { result: 'none' }
  if (reason === 'over-limit') return { result: 'none', reason, detail }
  return { result: isTemporary(reason) ? 'temperror' : 'fail', reason, detail }
}

/** Postage that is sound, and worth less than this receiver asks, is no forgery. It counts as none. */
export function underpaid({ detail }: Pick<Refusal, 'detail'>): Verdict {
  return { result: 'none', reason: 'weak', detail }
}

/** The result for each recipient, which is looked up when it is first asked for. A fault is a refusal. */
export function lookedUpOnce<T>(
  lookUp: (recipient: string) => Promise<T | Refusal>,
): (recipients: readonly string[]) => Promise<(T | Refusal)[]> {
  const known = new Map<string, Promise<T | Refusal>>()
  return (recipients) => {
    for (const one of recipients) if (!known.has(one)) known.set(one, lookUp(one).catch(asRefusal))
    return Promise.all(recipients.map((one) => known.get(one) as Promise<T | Refusal>))
  }
}

/** For postage that passes unless `commit` finds that it no longer does. */
export function passing(verdict: Verdict, commit: (writer: Writer) => Promise<Refusal | undefined>): Checked {
  return {
    verdict,
    async commit(writer) {
      const refusal = await commit(writer).catch(asRefusal)
      return refusal ? verdictOf(refusal) : verdict
    },
  }
}
