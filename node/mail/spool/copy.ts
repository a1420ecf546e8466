import type { Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Submitter } from '../../config/senders.ts'
import type { Arrival } from '../../message/message.ts'

/** What a copy needs before it can go back to the mail server. */
export type CopyStage =
  /** Nothing. The fields go on top of it. Only mail of the node's own `expires`, if it cannot be handed over. */
  | { readonly state: 'ready'; readonly fields: readonly Field[]; readonly expires?: Seconds }
  /** Payment from the outsider who sent it. `proven` means that it was shown to be from its From. */
  | {
      readonly state: 'held'
      readonly deadline: Seconds
      readonly fields: readonly Field[]
      readonly proven: boolean
      /** Whether the sender has been told how to pay. If it is absent, a proven one has. */
      readonly isNotified?: boolean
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
  /** Names the latest lease, so that a host whose own has run out can no longer change the copy. It is secret, and known to the mail server only as the copy goes back. */
  readonly lease?: string
  readonly failures: number
  readonly lastError: string | undefined
}

/** A request for a copy. */
export type CopyRequest = Pick<Copy, 'recipient' | 'stage' | 'due'>

export type HeldCopy = Copy & { readonly stage: { readonly state: 'held' } }

export function isHeld(copy: Copy): copy is HeldCopy {
  return copy.stage.state === 'held'
}
