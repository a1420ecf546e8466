import ipaddr from 'ipaddr.js'
import type { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Submitter } from '../../config/senders.ts'
import { organisationOf } from '../../message/addresses.ts'
import { type Arrival, type Message, spellingOf } from '../../message/message.ts'
import type { Outcome } from '../history/history.ts'
import type { Unfiltered } from '../levels/lift.ts'
import type { Score } from '../levels/score.ts'

/** What a copy needs before it can go back to the mail server. */
export type CopyStage =
  /** Nothing. The fields go on top of it. Only mail of the node's own `expires`, if it cannot be handed over. */
  | {
      readonly state: 'ready'
      readonly fields: readonly Field[]
      readonly expires?: Seconds
      /** It is lifted: the spam filter's marks are undone. */
      readonly lift?: Unfiltered
      /** The message is in Junk under this `POE-Delivery` field. If it can be moved from there, no copy is needed. */
      readonly inJunk?: Field
    }
  /**
   * Payment from the outsider who sent it. `proven` means that it was shown to be from its From.
   * A `junked` message has been delivered to Junk, and its copy is dropped unless it is lifted.
   */
  | {
      readonly state: 'held' | 'junked'
      readonly score?: Score
      /** Absent where the recipient's level lifts nothing. */
      readonly unfiltered?: Unfiltered
      readonly deadline: Seconds
      readonly fields: readonly Field[]
      readonly proven: boolean
      /** False while this copy may still have to tell its sender how to pay. If it is absent, a proven one was told. */
      readonly isNotified?: boolean
      /** They should be told, and have not been yet. */
      readonly owesNotice?: boolean
      /** The mailing list that it is proven to be from. */
      readonly list?: string
    }
  /** Postage from one of our users. It leaves without, at the deadline. */
  | { readonly state: 'waiting'; readonly deadline: Seconds; readonly submitter: Submitter }

/** One recipient's copy of a message. */
export interface Copy {
  readonly id: string
  readonly content: string
  readonly arrival: Arrival
  readonly sender: string | undefined
  /** Whose quota in the spool it counts against: see `partyOf`. Copies from before there were quotas have none. */
  readonly party?: string
  readonly digest: Hash
  /** As the envelope spelled it. */
  readonly recipient: string
  /** The ESMTP parameters of MAIL, and of this recipient's RCPT. */
  readonly parameters?: { readonly mail: readonly string[]; readonly recipient: readonly string[] }
  readonly stage: CopyStage
  readonly since: Seconds
  /** When it is next looked at. */
  readonly due: Seconds
  /** `again` means that something changed while a host was at work on it. */
  readonly work: 'none' | 'under way' | 'again'
  /**
   * Names the latest lease, so that a host whose own has run out can no longer change the copy.
   * It is secret, and the mail server learns it only as the copy is reinjected.
   */
  readonly lease?: string
  readonly failures: number
  readonly lastError: string | undefined
}

/** A request for a copy. */
export type CopyRequest = Pick<Copy, 'recipient' | 'stage' | 'due'>

/** What came of some requests. */
export interface Spooled {
  /** The recipients whose copy the spool has in place of the message. The others must stay in the message, and `refusal` says why. */
  readonly taken: readonly string[]
  readonly refusal?: Refusal
  /** Of the copies that are new. */
  readonly ids: readonly string[]
}

export type UnpaidCopy = Copy & { readonly stage: { readonly state: 'held' | 'junked' } }

export function isUnpaid<T extends Pick<Copy, 'stage'>>(copy: T): copy is T & Pick<UnpaidCopy, 'stage'> {
  return copy.stage.state === 'held' || copy.stage.state === 'junked'
}

/** The stage of an unpaid copy that goes to its reader, with these fields. */
export function freed({ state, unfiltered, fields: kept }: UnpaidCopy['stage'], fields = kept): CopyStage {
  return { state: 'ready', fields, lift: unfiltered, inJunk: state === 'junked' ? kept[0] : undefined }
}

/** When a copy that is not ready has been checked again, it goes on, waits longer, or is discarded. */
export type NextStep =
  | { readonly next: 'go'; readonly stage: CopyStage; readonly outcomes: readonly Outcome[] }
  | { readonly next: 'wait'; readonly due: Seconds; readonly stage?: CopyStage }
  | { readonly next: 'discard'; readonly outcomes: readonly Outcome[] }

export function mailboxOfCopy({ recipient }: Copy): string {
  return mailboxOf(spellingOf(recipient))
}

/**
 * Whom a message counts against, by a name that they cannot change for nothing: our user, the organisation that is
 * proven to have sent it, or else the network that it came from. Mail of the node's own has no client.
 */
export function partyOf({ envelope, sender }: Message, requests: readonly CopyRequest[]): string {
  const { login, isTrusted, client = '' } = envelope
  if (login !== undefined || isTrusted) return `user ${login?.toLowerCase() ?? mailboxOf(sender ?? '')}`
  if (sender && requests.some((one) => isUnpaid(one) && one.stage.proven))
    return `stranger ${organisationOf(domainOf(sender))}`
  if (!ipaddr.isValid(client)) return requests.some(isUnpaid) ? 'stranger' : 'node'
  const bytes = ipaddr.process(client).toByteArray()
  // A /24, or a /48.
  return `stranger ${bytes.slice(0, bytes.length === 4 ? 3 : 6).join('.')}`
}

export function isStranger(party: string): boolean {
  return party.startsWith('stranger')
}
