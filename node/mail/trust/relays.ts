import { mailboxOf } from '../../config/mailbox.ts'
import type { Message } from '../../message/message.ts'
import { hasRoom, type Quota } from '../../store/quota.ts'
import type { MailContext } from '../context.ts'
import { policyFor } from '../levels/levels.ts'
import { boundLists } from './bound-lists.ts'
import { isTrusted, type TrustEntry } from './lists.ts'
import { claimedList, type Relayed, type SenderProof } from './sender-proof.ts'
import { SIGNATURE_LIFE } from './signatures.ts'

/** What a list or a forwarder did for one recipient's copy. Each is named as an entry names it. */
export interface Relaying {
  /** The list that it is proven to be from, wanted or not. */
  readonly list?: string
  /** The wanted list or forwarder that lets it in. */
  readonly via?: string
  /** The signature by which that is proven, if it is by one. Its copies must be counted: see `replayQuota`. */
  readonly signature?: string
  /** The same, for a list that is not wanted. */
  readonly listSignature?: string
  readonly isListBlocked?: boolean
}

/** A signature can be replayed, so it lets in only as many copies for one reader as honest retries could bring. */
export function replayQuota(signature: string, recipient: string): Quota {
  return { of: ['relayed', signature, mailboxOf(recipient)], most: 3, per: SIGNATURE_LIFE }
}

/** The recipient's entry for a list. Any mailbox behind an alias can let a list in, where it can let a sender in. */
async function entryFor(
  mail: MailContext,
  recipient: string,
  sender: string,
): Promise<TrustEntry | undefined> {
  const { trust, aliases, choices, config } = mail
  const own = await trust.lists.lookUp({ recipient, sender })
  if (own) return own
  const readers = await aliases.readersOf(recipient)
  const theirs = await Promise.all(readers.map((reader) => trust.lists.lookUp({ recipient: reader, sender })))
  const wanted = theirs.find(isTrusted)
  if (!wanted) return undefined
  const { level } = await choices.for(recipient, readers)
  return policyFor(config.policy, level).pass_expected ? wanted : undefined
}

/** Throws a `dns` fault if a wanted list or forwarder may have brought it, and that cannot be known now. */
export async function findRelay(
  mail: MailContext,
  message: Message,
  recipient: string,
  proof: SenderProof,
): Promise<Relaying> {
  const { store, clock, trust } = mail
  const isFresh = async ({ signature }: Relayed): Promise<boolean> =>
    signature === undefined || hasRoom(store, clock(), replayQuota(signature, recipient))
  const claimed = claimedList(message)
  const entry = claimed ? await entryFor(mail, recipient, claimed) : undefined
  const faults: unknown[] = []
  const unknown = (error: unknown): undefined => void faults.push(error)
  // Filters may have broken its signature by the time that its reader says "not spam", so it is proven now.
  const proven = claimed ? await proof.list().catch(isTrusted(entry) ? unknown : () => undefined) : undefined
  const list = proven?.party
  // Whoever forges a blocked list's name harms only their own mail.
  let isListBlocked = entry?.standing === 'blocked'
  if (proven && isTrusted(entry) && (await isFresh(proven)))
    return { list, via: list, signature: proven.signature }
  for (const bound of isListBlocked ? [] : boundLists(message, recipient, proof)) {
    const wanted = await entryFor(mail, recipient, bound.party)
    isListBlocked ||= wanted?.standing === 'blocked'
    if (isTrusted(wanted) && (await bound.isProven().catch(unknown))) return { list, via: bound.party }
  }
  for (const domain of await trust.lists.forwardersOf(recipient)) {
    const forwarded = await proof.forwarder(domain).catch(unknown)
    if (forwarded && (await isFresh(forwarded)))
      return { list, via: forwarded.party, signature: forwarded.signature, isListBlocked }
  }
  if (faults.length > 0) throw faults[0]
  return { list, isListBlocked, listSignature: proven?.signature }
}
