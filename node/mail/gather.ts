import { mapInTurns } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Voucher } from '../../bonds/waiver.ts'
import type { Message } from '../message/message.ts'
import { addressesAmong } from '../postage/chain.ts'
import { asRefusal, type Checked, type Verdict, verdictOf } from '../postage/postage.ts'
import type { Joint } from '../store/joint.ts'
import { useQuotas } from '../store/quota.ts'
import type { Writer } from '../store/store.ts'
import type { MailContext } from './context.ts'
import type { Facts } from './decide.ts'
import { nameOf } from './history/history.ts'
import { isFromRecoveringIsp } from './recovery.ts'
import { isTrusted, type Pair } from './trust/lists.ts'
import { findRelay, type Relaying, replayQuota } from './trust/relays.ts'
import type { SenderProof } from './trust/sender-proof.ts'
import { vouchersIn, vouchingIsp } from './trust/vouchers.ts'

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

/** A fault in finding out the rest does not change what the postage has shown. */
const asFault = (postage: Verdict) => (error: unknown) => ({ postage, fault: asRefusal(error) })

/** Finds out what `decide` needs to know. It only reads, and each thing once. */
export async function gather(mail: MailContext, message: Message, proof: SenderProof): Promise<Gathered> {
  const { sender, recipients, envelope, overLimit } = message
  const addresses = addressesAmong(recipients)
  const [checked, isRecovering] = await Promise.all([
    mail.postage.gather(message, addresses),
    mail.config.policy.none === 'reject' && isFromRecoveringIsp(mail, message),
  ])
  const carried = vouchersIn(message, mail.clock())
  const found = await mapInTurns(addresses, async (recipient, index): Promise<Found> => {
    const postage = (checked[index] as Checked).verdict
    if (sender === undefined) return { postage }
    return lookUp(mail, { message, proof, carried }, { sender, recipient }, postage).catch(asFault(postage))
  })

  function forEachRecipient(all: readonly Found[]): Facts[] {
    const byAddress = new Map(addresses.map((address, index) => [address, all[index]]))
    const noAddress: Found = { postage: overLimit ? verdictOf(overLimit) : { result: 'none' } }
    return recipients.map((recipient) => ({
      recipient,
      isBounce: envelope.returnPath === '',
      isRecovering,
      ...(byAddress.get(canonicalAddress(recipient) ?? '') ?? noAddress),
    }))
  }
  async function commitOne(writer: Writer, index: number): Promise<Found> {
    const [before, recipient] = [found[index] as Found, addresses[index] as string]
    const postage = (await checked[index]?.commit?.(writer)) ?? before.postage
    if (sender === undefined) return { postage }
    return spend(mail, message, { sender, recipient }, { ...before, postage }, writer).catch(asFault(postage))
  }

  const facts = forEachRecipient(found)
  const isSpending = ({ voucher, signature, guestCost }: Found): boolean =>
    (voucher ?? signature ?? guestCost) !== undefined
  if (!checked.some(({ commit }) => commit) && !found.some(isSpending)) return { facts }
  return {
    facts,
    async commit(joint) {
      if (!joint) return forEachRecipient(await mapInTurns(found, (_, index) => commitOne(mail.store, index)))
      const committed: Found[] = []
      for (const index of found.keys()) committed.push(await commitOne(joint, index))
      return forEachRecipient(committed)
    },
  }
}

/** Proof costs look-ups of the sender's choosing, so it is asked for only where a rule of `decide` depends on it. */
async function lookUp(
  mail: MailContext,
  { message, proof, carried }: { message: Message; proof: SenderProof; carried: Voucher[] },
  pair: Pair,
  postage: Verdict,
): Promise<Found> {
  const { guests } = mail
  const { lists, grants } = mail.trust
  const entry = await lists.lookUp(pair)
  const standing = entry && (isTrusted(entry) ? 'trusted' : 'blocked')
  const voucher =
    !postage.origin && carried.length > 0
      ? await vouchingIsp(
          mail,
          { message, carried },
          pair,
          standing === 'trusted' || (await grants.has(pair)),
        )
      : undefined
  let isProven = (postage.origin ?? voucher) !== undefined
  const prove = async (): Promise<boolean> => (isProven ||= await proof.holdsFor(pair.recipient))
  if (standing === 'trusted' && (await prove())) return { postage, standing, isProven, voucher }

  const relayed = await findRelay(mail, message, pair.recipient, proof).catch((error): Relaying => {
    if (postage.result === 'pass' || standing === 'blocked') return {}
    throw error
  })
  const found = { postage, standing, voucher, ...relayed } as const
  if (standing === 'blocked' || relayed.isListBlocked) return { ...found, isProven }
  const wasForged = await lists.wasForged(pair)
  if (wasForged && !(await prove())) return { ...found, isProven, wasForged }

  const isUnpaid = postage.result !== 'pass' && !relayed.via
  const isGuest = isUnpaid && (await guests.knows(pair.sender)) && (await prove())
  const hasRoom = isGuest && (await guests.hasRoom(pair.sender))
  return { ...found, isProven, guestCost: hasRoom ? guests.cost : undefined }
}

async function spend(
  { trust: { grants }, guests, clock }: MailContext,
  message: Message,
  pair: Pair,
  found: Found,
  writer: Writer,
): Promise<Found> {
  const { postage, standing, isProven, voucher, signature, guestCost } = found
  const origin = postage.origin ?? voucher
  // A trusted sender's ISP is told not to pay again. An ISP that vouches for any other sender has missed a withdrawal.
  if (standing === 'trusted' && isProven && origin) await grants.grant(pair, origin, nameOf(message), writer)
  else if (voucher) await grants.withdraw(pair, voucher, writer)
  if (
    signature !== undefined &&
    !(await useQuotas(writer, clock(), [replayQuota(signature, pair.recipient)]))
  )
    return { ...found, via: undefined }
  if (guestCost === undefined) return found
  const isCovered = await guests.cover({ ...pair, name: nameOf(message), digest: message.digest }, writer)
  return isCovered ? found : { ...found, guestCost: undefined }
}

/** For a message that a fault kept from being checked. What was found to be junk before that still is. */
export function unchecked(message: Message, fault: Refusal, earlier?: Gathered): Gathered {
  const known = new Map(earlier?.facts.map((one) => [one.recipient, one]))
  const facts = message.recipients.map((recipient): Facts => {
    const { standing, isListBlocked, wasForged } = known.get(recipient) ?? {}
    const isBounce = message.envelope.returnPath === ''
    const blocked = standing === 'blocked' ? standing : undefined
    return { recipient, isBounce, postage: verdictOf(fault), standing: blocked, isListBlocked, wasForged }
  })
  return { facts }
}
