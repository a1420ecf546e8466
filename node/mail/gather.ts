import { mapInTurns } from '../../base/pacer.ts'
import type { Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Voucher } from '../../bonds/waiver.ts'
import { mailboxOf } from '../config/mailbox.ts'
import { isAutomatic } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { addressesAmong } from '../postage/chain.ts'
import { asRefusal, type Checked, underpaid, type Verdict, verdictOf } from '../postage/postage.ts'
import type { Joint } from '../store/joint.ts'
import { type Quota, useQuotas } from '../store/quota.ts'
import type { Writer } from '../store/store.ts'
import type { MailContext } from './context.ts'
import { type Action, decide, type Facts } from './decide.ts'
import { type HistoryEvent, nameOf } from './history/history.ts'
import { answerTo, departuresQuoted, hasPostedTo } from './levels/expected.ts'
import { policyFor } from './levels/levels.ts'
import { useLift } from './levels/lift-limit.ts'
import type { Score } from './levels/score.ts'
import { isFromRecoveringIsp } from './recovery.ts'
import { isTrusted, type Pair } from './trust/lists.ts'
import { findRelay, type Relaying, replayQuota } from './trust/relays.ts'
import type { SenderProof } from './trust/sender-proof.ts'
import { once } from './trust/signatures.ts'
import { vouchersIn, vouchingIsp } from './trust/vouchers.ts'

/** The facts for each recipient of an arriving message. The spam filter's score is not known yet. */
export interface Gathered {
  readonly facts: readonly Facts[]
  /**
   * Spends what they rest on: postage, a place on a guest's bond, a copy of a list's signature. Resolves to the facts
   * as they then are, with the score. It is absent if there is nothing to write.
   */
  commit?(score: Score | undefined, joint?: Joint): Promise<Facts[]>
}

/** The facts of one canonical address, however many times the envelope names it. `quota` bounds what is `expected`. */
type Found = Omit<Facts, 'recipient' | 'isBounce'> &
  Pick<Relaying, 'signature' | 'listSignature'> & { readonly quota?: Quota }

/** What is the same for each recipient. */
interface Arriving {
  readonly message: Message
  readonly proof: SenderProof
  readonly carried: Voucher[]
  readonly isFromPerson: boolean
  /** It has waited in the spool, so it is not what an inbox was opened for. */
  readonly hasWaited: boolean
  quoted(): Promise<HistoryEvent[]>
}

/** Finds out what `decide` needs to know. It only reads, and each thing once. */
export async function gather(
  mail: MailContext,
  message: Message,
  proof: SenderProof,
  hasWaited = false,
): Promise<Gathered> {
  const { sender, recipients, envelope, overLimit } = message
  const addresses = addressesAmong(recipients)
  const [checked, isRecovering] = await Promise.all([
    mail.postage.gather(message, addresses),
    mail.config.policy.none === 'reject' && isFromRecoveringIsp(mail, message),
  ])
  const isFromPerson = !isAutomatic(message)
  const carried = vouchersIn(message, mail.clock())
  const arriving = {
    message,
    proof,
    carried,
    isFromPerson,
    hasWaited,
    quoted: once(() => departuresQuoted(mail, message)),
  }
  const found = await mapInTurns(addresses, (recipient, index) =>
    lookUp(mail, arriving, recipient, (checked[index] as Checked).verdict),
  )

  const common = { isBounce: envelope.returnPath === '', isRecovering, isFromPerson }
  function forEachRecipient(all: readonly Found[]): Facts[] {
    const byAddress = new Map(addresses.map((address, index) => [address, all[index]]))
    const noAddress: Found = {
      postage: overLimit ? verdictOf(overLimit) : { result: 'none' },
      isProven: false,
    }
    return recipients.map((recipient) => ({
      recipient,
      ...common,
      ...(byAddress.get(canonicalAddress(recipient) ?? '') ?? noAddress),
    }))
  }
  async function commitOne(writer: Writer, index: number, score: Score | undefined): Promise<Found> {
    const recipient = addresses[index] as string
    let before = { ...(found[index] as Found), ...common, recipient, score }
    let planned = decide(before, mail.config)
    if (planned.isLifted && planned.isPassNeeded && !(await useLift(mail, { recipient, sender }, writer))) {
      before = { ...before, isOverLiftLimit: true }
      planned = decide(before, mail.config)
    }
    const postage = (await checked[index]?.commit?.(writer, Boolean(planned.isPassNeeded))) ?? before.postage
    const { recipient: _, ...after } = { ...before, postage }
    return spend(mail, message, planned, after, writer).catch((error) => withFault(after, error))
  }

  const facts = forEachRecipient(found)
  const isSpending = ({ voucher, signature, guestCost, quota }: Found): boolean =>
    (voucher ?? signature ?? guestCost ?? quota) !== undefined
  if (!checked.some(({ commit }) => commit) && !found.some(isSpending)) return { facts }
  return {
    facts,
    async commit(score, joint) {
      if (!joint)
        return forEachRecipient(await mapInTurns(found, (_, index) => commitOne(mail.store, index, score)))
      const committed: Found[] = []
      for (const index of found.keys()) committed.push(await commitOne(joint, index, score))
      return forEachRecipient(committed)
    },
  }
}

/** The facts of a message that came earlier, by today's lists. It spends nothing, and finds no replies or bounces. */
export async function gatherAgain(
  mail: MailContext,
  message: Message,
  proof: SenderProof,
  postage: Verdict,
): Promise<Facts> {
  const [recipient = ''] = message.recipients
  const arriving = {
    message,
    proof,
    carried: [],
    isFromPerson: false,
    hasWaited: true,
    quoted: async () => [],
  }
  return {
    recipient,
    isBounce: message.envelope.returnPath === '',
    ...(await lookUp(mail, arriving, recipient, postage)),
  }
}

/** A fault in finding out the rest does not change what the postage has shown. */
function withFault({ postage, level, isShared, score }: Found, error: unknown): Found {
  return { postage, level, isShared, score, fault: asRefusal(error) }
}

/** What a recipient's lists say of a sender. */
async function standingOf({ trust }: MailContext, pair: Pair): Promise<Facts['standing']> {
  const entry = await trust.lists.lookUp(pair)
  return entry && (isTrusted(entry) ? 'trusted' : 'blocked')
}

/** Any mailbox behind an alias can let a sender in, and only all of them together can block one. */
async function aliasStandingOf(
  mail: MailContext,
  readers: readonly string[],
  sender: string,
): Promise<Facts['standing']> {
  const all = await Promise.all(readers.map((recipient) => standingOf(mail, { recipient, sender })))
  return all.includes('trusted') ? 'trusted' : all.includes(undefined) ? undefined : all[0]
}

async function lookUp(
  mail: MailContext,
  arriving: Arriving,
  recipient: string,
  postage: Verdict,
): Promise<Found> {
  const { message, proof, isFromPerson, hasWaited, quoted } = arriving
  let known: Found = { postage }
  try {
    const readers = await mail.aliases.readersOf(recipient)
    const { level, isOpen } = await mail.choices.for(recipient, readers)
    const { max_readers: most } = mail.config.price
    const isShared = most !== undefined && (await mail.aliases.allBehind(recipient)).length > most
    known = { postage, level, ...(isShared && { isShared }) }
    const { sender } = message
    const found: Found =
      sender === undefined
        ? { ...known, isProven: false }
        : { ...known, ...(await lookUpSender(mail, arriving, { sender, recipient }, postage)) }
    if (found.standing === 'trusted' && found.isProven) return found

    const mailboxes = [mailboxOf(recipient), ...readers]
    const aliasStanding = sender === undefined ? undefined : await aliasStandingOf(mail, readers, sender)
    const answer = await answerTo(mail, await quoted(), message, mailboxes)
    const { lift, cannot_ask, always_prove, pass_expected } = policyFor(mail.config.policy, level)
    const isOpenNow = isOpen && !hasWaited
    const mayPass =
      isOpenNow || (pass_expected && (answer?.expected === 'reply' || aliasStanding === 'trusted'))
    const mayBeAsked =
      postage.result !== 'pass' && (always_prove || (isFromPerson && (lift || cannot_ask === 'junk')))
    const isProven =
      found.isProven ??
      (mayPass || mayBeAsked ? await proof.holdsFor(recipient).catch(() => undefined) : undefined)
    const more = { ...found, aliasStanding, isProven }
    if (isOpenNow && isProven) return { ...more, expected: 'open' }
    if (answer) return { ...more, ...answer }
    const hasPosted = found.list && !found.via && (await hasPostedTo(mail, message, found.list, mailboxes))
    const quota = found.listSignature ? replayQuota(found.listSignature, recipient) : undefined
    return hasPosted ? { ...more, expected: 'list', quota } : more
  } catch (error) {
    return withFault(known, error)
  }
}

/** Proof costs look-ups of the sender's choosing, so it is asked for only where a rule of `decide` depends on it. */
async function lookUpSender(
  mail: MailContext,
  { message, proof, carried }: Arriving,
  pair: Pair,
  postage: Verdict,
): Promise<Found> {
  const { guests } = mail
  const { lists, grants } = mail.trust
  const standing = await standingOf(mail, pair)
  const voucher =
    !postage.origin && carried.length > 0
      ? await vouchingIsp(
          mail,
          { message, carried },
          pair,
          standing === 'trusted' || (await grants.has(pair)),
        )
      : undefined
  let isProven = (postage.origin ?? voucher) ? true : (undefined as boolean | undefined)
  const prove = async (): Promise<boolean> => (isProven ??= await proof.holdsFor(pair.recipient))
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
  const weak = isGuest && !hasRoom && !('reason' in postage) && (await guests.checkPrice(pair.sender))
  if (weak) return { ...found, isProven, postage: underpaid(weak) }
  return { ...found, isProven, guestCost: hasRoom ? guests.cost : undefined }
}

async function spend(
  { trust: { grants }, guests, clock }: MailContext,
  message: Message,
  { recipient, rule, isPassNeeded = false }: Action,
  found: Found,
  writer: Writer,
): Promise<Found> {
  const { postage, standing, isProven, voucher, signature, quota } = found
  const { sender, digest } = message
  const isAnswer = quota && (rule === 'expected' || rule === 'trusted')
  if (isAnswer && !(await useQuotas(writer, clock(), [quota])))
    return { ...found, expected: undefined, guestCost: undefined }
  if (sender === undefined) return found
  const pair = { sender, recipient }
  const origin = postage.origin ?? voucher
  // A trusted sender's ISP is told not to pay again. An ISP that vouches for any other sender has missed a withdrawal.
  if (standing === 'trusted' && isProven && origin) await grants.grant(pair, origin, nameOf(message), writer)
  else if (voucher) await grants.withdraw(pair, voucher, writer)
  if (signature !== undefined && !(await useQuotas(writer, clock(), [replayQuota(signature, recipient)])))
    return { ...found, via: undefined }
  const delivery = { ...pair, name: nameOf(message), digest }
  return {
    ...found,
    guestCost: rule === 'guest' ? await guests.cover(delivery, writer, isPassNeeded) : undefined,
  }
}

/** For a message that a fault kept from being checked. What was found to be junk before that still is. */
export function unchecked(message: Message, fault: Refusal, earlier?: Gathered): Gathered {
  const known = new Map(earlier?.facts.map((one) => [one.recipient, one]))
  const facts = message.recipients.map((recipient): Facts => {
    const { standing, isListBlocked, wasForged, level } = known.get(recipient) ?? {}
    const isBounce = message.envelope.returnPath === ''
    const blocked = standing === 'blocked' ? standing : undefined
    return {
      recipient,
      isBounce,
      postage: verdictOf(fault),
      standing: blocked,
      isListBlocked,
      wasForged,
      level,
    }
  })
  return { facts }
}
