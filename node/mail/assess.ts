import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import type { Mail } from '../message/fields.ts'
import type { PostageChain } from '../postage/chain.ts'
import { asRefusal, type Verdict, verdictOf } from '../postage/postage.ts'
import type { Guests } from '../schemes/bonds/guests.ts'
import { letterOf, mailIn, type Passing } from './decision.ts'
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
  readonly #desk: PostageChain
  readonly #trust: Trust
  readonly #guests: Guests

  constructor(desk: PostageChain, trust: Trust, guests: Guests) {
    this.#desk = desk
    this.#trust = trust
    this.#guests = guests
  }

  proofOf(passing: Passing): SenderProof {
    const mail = mailIn(passing)
    let aligned: Promise<boolean> | undefined
    return async () => {
      aligned ??= mail && this.#trust.isAligned(mail)
      return aligned ?? false
    }
  }

  /** Records each delivery that passes. A fault leaves a pass as it is, and makes anything else a `temperror`. */
  async assess(passing: Passing, proof: SenderProof): Promise<Assessment[]> {
    const verdicts = await this.#desk.check(letterOf(passing))
    const mail = mailIn(passing)
    const sender = mail?.message.sender
    const weighed = new Map<string, Promise<Omit<Assessment, 'recipient'>>>()
    return Promise.all(
      passing.recipients.map(async (given, index) => {
        const verdict = verdicts[index] ?? { result: 'none' }
        const recipient = canonicalAddress(given)
        if (!mail || !sender || !recipient) return { recipient: given, verdict }
        const weighing =
          weighed.get(recipient) ??
          this.#weigh(mail, { sender, recipient }, verdict, proof).catch((error) => ({
            verdict: verdict.result === 'pass' ? verdict : verdictOf(asRefusal(error)),
          }))
        weighed.set(recipient, weighing)
        return { recipient: given, ...(await weighing) }
      }),
    )
  }

  async #weigh(
    mail: Mail,
    pair: Pair,
    verdict: Verdict,
    proof: SenderProof,
  ): Promise<Omit<Assessment, 'recipient'>> {
    const { lists, grants, vouchers } = this.#trust
    const { message } = mail
    const entry = await lists.lookUp(pair)
    const voucher = verdict.origin ? undefined : await vouchers.originOf(message, pair)
    const origin = verdict.origin ?? voucher
    const isProven = async (): Promise<boolean> => origin !== undefined || proof()

    if (isTrusted(entry) && (await isProven()))
      return { verdict: await this.#waive(mail, pair, verdict, origin) }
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
  async #waive(
    { message, arrival }: Mail,
    pair: Pair,
    verdict: Verdict,
    origin: Key | undefined,
  ): Promise<Verdict> {
    const letter = { message, recipients: [pair.recipient], queueId: arrival.queueId }
    if (verdict.result === 'pass') await this.#desk.settle(letter, 'refund')
    if (origin) await this.#trust.grants.grant(pair, origin, nameOf(message))
    return { result: 'pass', postage: 'trusted', origin }
  }
}
