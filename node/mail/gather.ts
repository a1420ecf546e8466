import { mapInTurns } from '../../base/pacer.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Voucher } from '../../bonds/waiver.ts'
import type { Message } from '../message/message.ts'
import { addressesAmong, type PostageChain } from '../postage/chain.ts'
import { asRefusal, type Checked, type GuestPostage, type Verdict, verdictOf } from '../postage/postage.ts'
import type { Joint } from '../store/joint.ts'
import type { Store, Writer } from '../store/store.ts'
import type { Facts } from './decide.ts'
import { nameOf } from './history/history.ts'
import type { SenderProof } from './trust/alignment.ts'
import { isTrusted, type Pair } from './trust/lists.ts'
import type { Relaying } from './trust/relays.ts'
import type { Trust } from './trust/trust.ts'

export interface Sources {
  readonly store: Store
  readonly postage: PostageChain
  readonly trust: Trust
  readonly guests: GuestPostage
}

/** The facts for each recipient of an arriving message. */
export interface Gathered {
  readonly facts: readonly Facts[]
  /**
   * Spends what they rest on: postage, a place on a guest's bond, a copy of a list's signature. Resolves to the facts
   * as they then are. It is absent if there is nothing to write.
   */
  commit?(joint?: Joint): Promise<Facts[]>
}

/** The facts of one canonical address, however many times the envelope names it. */
type Found = Omit<Facts, 'recipient' | 'isBounce'> & Pick<Relaying, 'signature'>

/** Finds out what `decide` needs to know. It only reads, and each thing once. */
export async function gather(sources: Sources, message: Message, proof: SenderProof): Promise<Gathered> {
  const { sender, recipients, envelope, overLimit } = message
  const addresses = addressesAmong(recipients)
  const checked = await sources.postage.gather(message, addresses)
  const vouchers = sources.trust.vouchers.carriedBy(message)
  const found = await mapInTurns(addresses, async (recipient, index): Promise<Found> => {
    const postage = (checked[index] as Checked).verdict
    if (sender === undefined) return { postage }
    return lookUp(sources, { message, proof, vouchers }, { sender, recipient }, postage).catch((error) => ({
      postage,
      fault: asRefusal(error),
    }))
  })

  function forEachRecipient(all: readonly Found[]): Facts[] {
    const byAddress = new Map(addresses.map((address, index) => [address, all[index]]))
    const noAddress: Found = { postage: overLimit ? verdictOf(overLimit) : { result: 'none' } }
    return recipients.map((recipient) => ({
      recipient,
      isBounce: envelope.returnPath === '',
      ...(byAddress.get(canonicalAddress(recipient) ?? '') ?? noAddress),
    }))
  }
  async function commitOne(writer: Writer, index: number): Promise<Found> {
    const [before, recipient] = [found[index] as Found, addresses[index] as string]
    const postage = (await checked[index]?.commit?.(writer)) ?? before.postage
    if (sender === undefined) return { postage }
    return spend(sources, message, { sender, recipient }, { ...before, postage }, writer).catch((error) => ({
      postage,
      fault: asRefusal(error),
    }))
  }

  const facts = forEachRecipient(found)
  const isSpending = ({ voucher, signature, guestCost }: Found): boolean =>
    (voucher ?? signature ?? guestCost) !== undefined
  if (!checked.some(({ commit }) => commit) && !found.some(isSpending)) return { facts }
  return {
    facts,
    async commit(joint) {
      if (!joint)
        return forEachRecipient(await mapInTurns(found, (_, index) => commitOne(sources.store, index)))
      const committed: Found[] = []
      for (const index of found.keys()) committed.push(await commitOne(joint, index))
      return forEachRecipient(committed)
    },
  }
}

/** Proof costs look-ups of the sender's choosing, so it is asked for only where a rule of `decide` turns on it. */
async function lookUp(
  { trust: { lists, relays, grants, vouchers }, guests }: Sources,
  { message, proof, vouchers: carried }: { message: Message; proof: SenderProof; vouchers: Voucher[] },
  pair: Pair,
  postage: Verdict,
): Promise<Found> {
  const entry = await lists.lookUp(pair)
  const standing = entry && (isTrusted(entry) ? 'trusted' : 'blocked')
  const voucher =
    !postage.origin && carried.length > 0
      ? await vouchers.originOf(message, carried, pair, standing === 'trusted' || (await grants.has(pair)))
      : undefined
  let isProven = (postage.origin ?? voucher) !== undefined
  const prove = async (): Promise<boolean> => (isProven ||= await proof.holdsFor(pair.recipient))
  if (standing === 'trusted' && (await prove())) return { postage, standing, isProven, voucher }

  const { isBlocked: isListBlocked, ...relayed } = await relays
    .of(message, pair.recipient, proof)
    .catch((error): Relaying => {
      if (postage.result === 'pass' || standing === 'blocked') return {}
      throw error
    })
  const found = { postage, standing, voucher, isListBlocked, ...relayed } as const
  if (standing === 'blocked' || isListBlocked) return { ...found, isProven }
  const wasForged = await lists.wasForged(pair)
  if (wasForged && !(await prove())) return { ...found, isProven, wasForged }

  const isUnpaid = postage.result !== 'pass' && !relayed.via
  const isGuest = isUnpaid && (await guests.knows(pair.sender)) && (await prove())
  return {
    ...found,
    isProven,
    guestCost: isGuest && (await guests.hasRoom(pair.sender)) ? guests.cost : undefined,
  }
}

async function spend(
  { trust: { relays, grants }, guests }: Sources,
  message: Message,
  pair: Pair,
  found: Found,
  writer: Writer,
): Promise<Found> {
  const { postage, standing, isProven, voucher, signature, guestCost } = found
  const origin = postage.origin ?? voucher
  // A trusted sender's ISP is told not to pay again. One that vouches for any other has missed the news.
  if (standing === 'trusted' && isProven && origin) await grants.grant(pair, origin, nameOf(message), writer)
  else if (voucher) await grants.withdraw(pair, voucher, writer)
  if (signature !== undefined && !(await relays.countCopy(signature, pair.recipient, writer)))
    return { ...found, via: undefined }
  const delivery = (): Parameters<GuestPostage['cover']>[0] => ({
    ...pair,
    name: nameOf(message),
    digest: message.digest,
  })
  if (guestCost !== undefined && !(await guests.cover(delivery(), writer)))
    return { ...found, guestCost: undefined }
  return found
}
