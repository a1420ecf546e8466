import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Message } from '../message/message.ts'
import type { PostageChain } from '../postage/chain.ts'
import { asRefusal, type GuestPostage, type Verdict, verdictOf } from '../postage/postage.ts'
import { nameOf } from './history/history.ts'
import { isTrusted, type Pair } from './trust/lists.ts'
import type { Trust } from './trust/trust.ts'

export interface Assessment {
  /** As the envelope spelled it. */
  readonly recipient: string
  readonly verdict: Verdict
  /** Why it belongs in Junk whatever it paid, if it does. */
  readonly junk?: string
}

/** Whether a message is from the address in its From. It can cost look-ups, so it is asked late, and once. */
export type SenderProof = () => Promise<boolean>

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

  proofOf(message: Message): SenderProof {
    let aligned: Promise<boolean> | undefined
    return () => (aligned ??= this.#trust.isAligned(message))
  }

  /** Mail between our own users passes the milter only once, so it is checked as it is sent. */
  async assessLocal(message: Message, isProven: boolean): Promise<Assessment[]> {
    const ours = message.recipients.filter((given) =>
      this.#postage.senders.serves(canonicalAddress(given) ?? ''),
    )
    return ours.length === 0 ? [] : this.assess(message.to(ours), async () => isProven)
  }

  /** Records each delivery that passes. A fault leaves a pass as it is, and makes anything else a `temperror`. */
  async assess(message: Message, proof = this.proofOf(message)): Promise<Assessment[]> {
    const verdicts = await this.#postage.check(message)
    const { sender } = message
    const weighed = new Map<string, Promise<Omit<Assessment, 'recipient'>>>()
    return Promise.all(
      message.recipients.map(async (given, index) => {
        const verdict = verdicts[index] ?? { result: 'none' }
        const recipient = canonicalAddress(given)
        if (!sender || !recipient) return { recipient: given, verdict }
        const weighing =
          weighed.get(recipient) ??
          this.#weigh(message, { sender, recipient }, verdict, proof).catch((error) => ({
            verdict: verdict.result === 'pass' ? verdict : verdictOf(asRefusal(error)),
          }))
        weighed.set(recipient, weighing)
        return { recipient: given, ...(await weighing) }
      }),
    )
  }

  async #weigh(
    message: Message,
    pair: Pair,
    verdict: Verdict,
    proof: SenderProof,
  ): Promise<Omit<Assessment, 'recipient'>> {
    const { lists, grants, vouchers } = this.#trust

    const entry = await lists.lookUp(pair)
    const voucher = verdict.origin ? undefined : await vouchers.originOf(message, pair)
    const origin = verdict.origin ?? voucher
    const isProven = async (): Promise<boolean> => origin !== undefined || proof()

    if (isTrusted(entry) && (await isProven()))
      return { verdict: await this.#waive(message, pair, verdict, origin) }
    // The origin has missed the news, or has not had it yet.
    if (voucher) await grants.withdraw(pair, voucher)
    if (entry?.standing === 'blocked') return { verdict, junk: 'the recipient has blocked this sender' }
    if ((await lists.wasForged(pair)) && !(await isProven()))
      return {
        verdict,
        junk: 'the recipient has had spam in this name, and this message does not prove its sender',
      }
    if (verdict.result === 'pass' || !(await this.#guests.knows(pair.sender)) || !(await isProven()))
      return { verdict }
    const isCovered = await this.#guests.cover({ ...pair, name: nameOf(message), digest: message.digest })
    return { verdict: isCovered ? { result: 'pass', postage: 'bond' } : verdict }
  }

  /** Gives back what a trusted sender paid, and tells their ISP not to pay again. */
  async #waive(message: Message, pair: Pair, verdict: Verdict, origin: Key | undefined): Promise<Verdict> {
    if (verdict.result === 'pass') await this.#postage.settle(message.to([pair.recipient]), 'refund')
    if (origin) await this.#trust.grants.grant(pair, origin, nameOf(message))
    return { result: 'pass', postage: 'trusted', origin }
  }
}
