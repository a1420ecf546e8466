import { DAY } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import { hasRoom, type Quota, useQuotas } from '../../store/quota.ts'
import type { Writer } from '../../store/store.ts'
import { claimedList, type Relayed, type SenderProof } from './alignment.ts'
import { isTrusted, type Pair, type TrustLists } from './lists.ts'
import { SIGNATURE_LIFE } from './signatures.ts'

/** A signature can be replayed, so it lets in only as many copies for one reader as honest retries could bring. */
const COPIES_OF_A_SIGNATURE = 3
/** Good lists carry some spam. One that is wanted only by "not spam" is blocked by more reports than this. */
const FORGIVEN = { most: 2, per: 30 * DAY }

/** What a list or a forwarder did for one recipient's copy. Each is named as an entry names it. */
export interface Relaying {
  /** The list that it is proven to be from, wanted or not. */
  readonly list?: string
  /** The wanted list or forwarder that lets it in. */
  readonly via?: string
  /** The signature by which that is proven, if it is by one. Its copies must be counted: see `countCopy`. */
  readonly signature?: string
  readonly isBlocked?: boolean
}

/** The mailing lists and forwarders that recipients want. */
export class Relays {
  readonly #context: Context
  readonly #lists: TrustLists

  constructor(context: Context, lists: TrustLists) {
    this.#context = context
    this.#lists = lists
  }

  /** Throws a `dns` fault if a wanted one may have brought it, and that cannot be known now. */
  async of(message: Message, recipient: string, proof: SenderProof): Promise<Relaying> {
    const claimed = claimedList(message)
    const entry = claimed ? await this.#lists.lookUp({ recipient, sender: claimed }) : undefined
    const faults: unknown[] = []
    const unknown = (error: unknown): undefined => void faults.push(error)
    // Filters may have broken its signature by the time that its reader says "not spam", so it is proven now.
    const proven = claimed
      ? await proof.list().catch(isTrusted(entry) ? unknown : () => undefined)
      : undefined
    const list = proven?.party
    // Whoever forges a blocked list's name harms only their own mail.
    const isBlocked = entry?.standing === 'blocked'
    if (proven && isTrusted(entry) && (await this.#isFresh(proven, recipient)))
      return { list, via: list, signature: proven.signature }
    for (const domain of await this.#lists.forwardersOf(recipient)) {
      const forwarded = await proof.forwarder(domain).catch(unknown)
      if (forwarded && (await this.#isFresh(forwarded, recipient)))
        return { list, via: forwarded.party, signature: forwarded.signature, isBlocked }
    }
    if (faults.length > 0) throw faults[0]
    return { list, isBlocked }
  }

  /** "Spam" on a list's mail. Resolves to whether the list should be blocked for it. */
  async isToBlame(pair: Pair): Promise<boolean> {
    const { store, clock } = this.#context
    const { standing } = (await this.#lists.lookUp(pair)) ?? {}
    if (standing !== 'wanted') return standing !== 'listed'
    return !(await useQuotas(store, clock(), [
      { of: ['list spam', pair.sender, mailboxOf(pair.recipient)], ...FORGIVEN },
    ]))
  }

  /** Resolves to whether the signature had a copy left for this recipient. */
  countCopy(signature: string, recipient: string, writer: Writer): Promise<boolean> {
    return useQuotas(writer, this.#context.clock(), [copiesOf(signature, recipient)])
  }

  async #isFresh({ signature }: Relayed, recipient: string): Promise<boolean> {
    const { store, clock } = this.#context
    return signature === undefined || hasRoom(store, clock(), copiesOf(signature, recipient))
  }
}

function copiesOf(signature: string, recipient: string): Quota {
  return {
    of: ['relayed', signature, mailboxOf(recipient)],
    most: COPIES_OF_A_SIGNATURE,
    per: SIGNATURE_LIFE,
  }
}
