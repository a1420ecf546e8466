import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import { BOUND_TO } from './party.ts'
import { claimedList, type SenderProof } from './sender-proof.ts'

// Many lists and newsletters have a List-Id that their sender does not own, and anyone can write that field. Such a
// list can still be wanted, by its List-Id together with a sender that can be proven.

/** A return path that is named for one list. A mailing service gives `bounces@` to all of its customers. */
const OF_ONE_LIST = /^(?:owner-[\w.-]+|[\w.-]+-(?:admin|bounces|owner|request))@/

interface BoundList {
  /** As an entry names it. */
  readonly party: string
  /** Throws a `dns` fault if that cannot be known now. */
  isProven(): Promise<boolean>
}

/** The entries that would let a message in for this canonical address, the narrowest first. */
export function boundLists(
  message: Message,
  recipient: string,
  proof: Pick<SenderProof, 'forwarder' | 'holdsFor'>,
): BoundList[] {
  const [claimed, { sender, envelope }] = [claimedList(message), message]
  if (!claimed || !sender) return []
  const path = mailboxOf(spellingOf(envelope.returnPath ?? ''))
  // A customer of a mail provider can add a List-Id too. Only a list takes over the return path.
  if (path === mailboxOf(sender)) return []
  const byAuthor = { party: claimed + BOUND_TO + domainOf(sender), isProven: () => proof.holdsFor(recipient) }
  if (!OF_ONE_LIST.test(path)) return [byAuthor]
  async function isProven(): Promise<boolean> {
    const relayed = await proof.forwarder(domainOf(path))
    // No signature covers the return path, so the domain's own server must have brought it.
    return relayed !== undefined && relayed.signature === undefined
  }
  return [{ party: claimed + BOUND_TO + path.replace('@', '='), isProven }, byAuthor]
}
