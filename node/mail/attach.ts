import { isTemporary, Refusal } from '../../base/refusal.ts'
import type { Payer, Submitter } from '../config/senders.ts'
import { isAutomatic } from '../message/fields.ts'
import { type Message, spellingOf } from '../message/message.ts'
import { type Attached, addressesAmong, type PostageChain } from '../postage/chain.ts'
import { asRefusal, MAX_PER_COPY } from '../postage/postage.ts'
import type { Outcome } from './history/history.ts'
import type { OutboundLimit } from './outbound-limit.ts'
import type { Trust } from './trust/trust.ts'

/** Recipients, as the envelope spelled them, who cannot be paid for in the message as it stands. */
export interface Unpayable {
  /** The sender has no free bond for these. */
  readonly short: readonly string[]
  /** The toll at these recipients' ISPs is more than we risk. */
  readonly dear: readonly string[]
  /** A fault, such as in DNS, keeps these from being paid for just now. */
  readonly stalled: readonly string[]
  /** These could be paid for in a copy of their own: they are hidden, or the message has no more room. */
  readonly apart: readonly string[]
}

export const ALL_PAYABLE: Unpayable = { short: [], dear: [], stalled: [], apart: [] }

/** Why mail to this canonical address needs no postage, if it needs none. */
export type Exemption = (recipient: string) => Refusal | undefined

/** Pays for our users' mail: with postage, or with a voucher where the recipient's ISP has waived that. */
export class Attacher {
  readonly #postage: PostageChain
  readonly #trust: Trust
  readonly #limit: OutboundLimit | undefined

  constructor(postage: PostageChain, trust: Trust, limit: OutboundLimit | undefined) {
    this.#postage = postage
    this.#trust = trust
    this.#limit = limit
  }

  serves(address: string): boolean {
    return this.#postage.senders.serves(address)
  }

  payerOf({ sender }: Message, submitter: Submitter): Payer | undefined {
    const payer = sender === undefined ? undefined : this.#postage.senders.payerFor(sender, submitter)
    return payer instanceof Refusal ? undefined : payer
  }

  /** Spends nothing, so that a message that is then refused has used up no bond. */
  async findUnpayable(
    message: Message,
    payer: Payer,
    canCopy: boolean,
    exempt: Exemption,
  ): Promise<Unpayable> {
    const { recipients } = message
    const isOpen = message.openlyAddressed()
    // The open recipients come first, so that it is they who get the last bonds.
    const addresses = addressesAmong([...recipients.filter(isOpen), ...(canCopy ? recipients : [])]).filter(
      (one) => !exempt(one),
    )
    const waived = await this.#waived(payer, addresses)
    const asked = addresses.filter((address) => !waived.includes(address))
    const quotes = await this.#postage
      .quote(message, payer, asked)
      .catch((error) => asked.map(() => asRefusal(error)))
    const refusals = new Map(asked.map((address, index) => [address, quotes[index]]))
    const payable = addresses.filter((address) => !refusals.get(address))
    const apart = new Set(payable.filter((address, index) => index >= MAX_PER_COPY || !isOpen(address)))
    return {
      short: recipients.filter((given) => refusals.get(spellingOf(given))?.reason === 'no-free-bond'),
      dear: recipients.filter((given) => refusals.get(spellingOf(given))?.reason === 'toll-too-high'),
      stalled: recipients.filter((given) =>
        isTemporary(refusals.get(spellingOf(given))?.reason ?? 'no-postage'),
      ),
      apart: recipients.filter((given) => apart.has(spellingOf(given))),
    }
  }

  /** Pays for one copy of a message. */
  async attach(message: Message, submitter: Submitter, exempt?: Exemption): Promise<Attached> {
    const payer = this.payerOf(message, submitter)
    if (!payer) return this.#postage.attach(message, submitter)
    const open = addressesAmong(message.recipients.filter(message.openlyAddressed()))
    const waived = (await this.#waived(payer, open)).slice(0, MAX_PER_COPY)
    const excused = new Map<string, 'trusted' | Refusal>()
    for (const address of addressesAmong(message.recipients)) {
      const excuse = waived.includes(address) ? 'trusted' : exempt?.(address)
      if (excuse) excused.set(address, excuse)
    }
    const { fields, outcomes } = await this.#postage.attach(message, submitter, excused)
    await this.#limit?.attached(message, fields)
    const vouchers = await Promise.all(
      waived.map((recipient) => this.#trust.vouchers.write(message, recipient)),
    )
    return { fields: [...fields, ...vouchers], outcomes }
  }

  /** Whoever a person writes to may write back, and owes no toll for what they have sent. */
  async noteCorrespondents(message: Message, submitter: Submitter): Promise<void> {
    const payer = this.payerOf(message, submitter)
    if (!payer || isAutomatic(message)) return
    // Mail does not depend on this, and the next message tries again.
    await Promise.allSettled(
      addressesAmong(message.recipients).map((address) => this.#trust.noteWritten(payer.sender, address)),
    )
  }

  async #waived({ sender }: Payer, addresses: readonly string[]): Promise<string[]> {
    const isWaived = await Promise.all(
      addresses.map((recipient) => this.#trust.vouchers.isWaived({ sender, recipient }).catch(() => false)),
    )
    return addresses.filter((_, index) => isWaived[index])
  }
}

export function sentOutcomes({ recipients }: Message, { outcomes }: Attached): Outcome[] {
  return outcomes.map((paid, index) => {
    const sent = { recipient: spellingOf(recipients[index] ?? ''), action: 'send' }
    if (paid instanceof Refusal)
      return { ...sent, reason: paid.reason, why: `it has no postage, because ${paid.detail}` }
    const why = paid === 'trusted' ? "the recipient's ISP has waived its postage" : `a ${paid} pays for it`
    return { ...sent, postage: paid, why }
  })
}
