import { mapInTurns } from '../../base/pacer.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import { VOUCHER_FIELD } from '../../bonds/waiver.ts'
import { type Message, spellingOf } from '../message/message.ts'
import type { PostageChain } from '../postage/chain.ts'
import { asRefusal, type GuestPostage, type Verdict, verdictOf } from '../postage/postage.ts'
import { nameOf } from './history/history.ts'
import { type SenderProof, settledProof } from './trust/alignment.ts'
import { isTrusted, type Pair } from './trust/lists.ts'
import type { Relaying } from './trust/relays.ts'
import type { Trust } from './trust/trust.ts'

export interface Assessment extends Pick<Relaying, 'list' | 'via'> {
  /** As the envelope spelled it. */
  readonly recipient: string
  readonly verdict: Verdict
  /** Why it belongs in Junk whatever it paid, if it does. */
  readonly junk?: string
  /** Whether it is known to be from its sender. That is found out only where it matters. */
  readonly isProven?: boolean
  /** The recipient trusts the address in From, and that would count if the message proved it. */
  readonly lacksProof?: boolean
}

type Weighed = Omit<Assessment, 'recipient'>

/** Recipients with the same gist can share a copy. */
export function gist({ verdict, junk }: Pick<Assessment, 'verdict' | 'junk'>): string {
  const grounds = 'postage' in verdict ? verdict.postage : 'reason' in verdict && verdict.reason
  return `${verdict.result},${grounds},${verdict.origin},${Boolean(junk)}`
}

/** Whether a dry run left nothing to record: no trust, guest's bond, list or voucher had a part in its verdict. */
function stands(before: Assessment, verdict: Verdict, message: Message): boolean {
  return (
    !before.via && message.values(VOUCHER_FIELD).length === 0 && gist(before) === gist({ ...before, verdict })
  )
}

/** What an arriving message has paid, once trust and guests' bonds are counted too. */
export class Assessor {
  readonly #postage: PostageChain
  readonly #trust: Trust
  readonly #guests: GuestPostage

  constructor(postage: PostageChain, trust: Trust, guests: GuestPostage) {
    this.#postage = postage
    this.#trust = trust
    this.#guests = guests
  }

  /** Mail between our own users passes the milter only once, so it is checked as it is sent. */
  async assessLocal(message: Message, isProven: boolean): Promise<Assessment[]> {
    const ours = message.recipients.filter((given) => this.#postage.senders.serves(spellingOf(given)))
    const assessments = ours.length === 0 ? [] : await this.assess(message.to(ours), settledProof(isProven))
    return assessments.map((one) => ({ ...one, isProven: one.isProven || isProven }))
  }

  /**
   * Records each delivery that passes, unless this is a dry run. A fault leaves a pass as it is, and makes
   * anything else a `temperror`. What a dry run has just `previewed` is not looked up again.
   */
  async assess(
    message: Message,
    proof: SenderProof,
    dryRun = false,
    previewed: readonly Assessment[] = [],
  ): Promise<Assessment[]> {
    const verdicts = await this.#postage.check(message, dryRun)
    const { sender } = message
    const weighed = new Map<string, Promise<Weighed>>()
    return mapInTurns(message.recipients, async (given, index): Promise<Assessment> => {
      const verdict = verdicts[index] ?? { result: 'none' }
      const before = previewed[index]
      if (before?.recipient === given && stands(before, verdict, message)) return { ...before, verdict }
      const recipient = canonicalAddress(given)
      if (!sender || !recipient) return { recipient: given, verdict }
      const weighing =
        weighed.get(recipient) ??
        this.#weigh(message, { sender, recipient }, verdict, proof, dryRun).catch((error) => ({
          verdict: verdict.result === 'pass' ? verdict : verdictOf(asRefusal(error)),
        }))
      weighed.set(recipient, weighing)
      return { recipient: given, ...(await weighing) }
    })
  }

  /** For a message that was previewed and then never came. */
  witness(message: Message): Promise<void> {
    return this.#postage.witness(message)
  }

  async #weigh(
    message: Message,
    pair: Pair,
    verdict: Verdict,
    proof: SenderProof,
    dryRun: boolean,
  ): Promise<Weighed> {
    const { lists, relays, grants, vouchers } = this.#trust
    const entry = await lists.lookUp(pair)
    const isVouched = !verdict.origin && message.values(VOUCHER_FIELD).length > 0
    const voucher = isVouched
      ? await vouchers.originOf(message, pair, isTrusted(entry) || (await grants.has(pair)))
      : undefined
    const origin = verdict.origin ?? voucher
    let isProven = origin !== undefined
    const prove = async (): Promise<boolean> => (isProven ||= await proof.holdsFor(pair.recipient))

    if (isTrusted(entry) && (await prove())) {
      if (!dryRun) await this.#waive(message, pair, verdict, origin)
      return { verdict: { result: 'pass', postage: 'trusted', origin }, isProven }
    }
    // The origin has missed the news, or has not had it yet.
    if (voucher && !dryRun) await grants.withdraw(pair, voucher)
    const { list, via, isBlocked } = await relays
      .of(message, pair.recipient, proof, dryRun)
      .catch((error): Relaying => {
        if (verdict.result === 'pass' || entry?.standing === 'blocked') return {}
        throw error
      })
    // Even junk is taken from a wanted list, which would drop a reader whose mail bounces.
    const found: Weighed =
      via && verdict.result !== 'pass'
        ? { verdict: { result: 'pass', postage: 'trusted' }, list, via }
        : { verdict, list }
    if (entry?.standing === 'blocked' || isBlocked)
      return { ...found, isProven, junk: `the recipient has blocked this ${isBlocked ? 'list' : 'sender'}` }
    if ((await lists.wasForged(pair)) && !(await prove()))
      return {
        ...found,
        junk: 'the recipient has had spam in this name, and this message does not prove its sender',
      }
    if (found.verdict.result === 'pass' || !(await this.#guests.knows(pair.sender)) || !(await prove()))
      return { ...found, isProven, lacksProof: isTrusted(entry) && found.verdict.result !== 'pass' }
    const isCovered = await this.#guests.cover(
      { ...pair, name: nameOf(message), digest: message.digest },
      dryRun,
    )
    return {
      verdict: isCovered ? { result: 'pass', postage: 'bond', cost: this.#guests.cost } : verdict,
      list,
      isProven,
    }
  }

  /** Gives back what a trusted sender paid, and tells their ISP not to pay again. */
  async #waive(message: Message, pair: Pair, verdict: Verdict, origin: Key | undefined): Promise<void> {
    if (verdict.result === 'pass') await this.#postage.settle(message.to([pair.recipient]), 'refund')
    if (origin) await this.#trust.grants.grant(pair, origin, nameOf(message))
  }
}
