import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Key } from '../../../bonds/keys.ts'
import {
  checkWaiver,
  readVoucher,
  VOUCHER_FIELD,
  type Voucher,
  vouchesFor,
  WAIVER_LIFE,
  type Waiver,
  writeVoucher,
} from '../../../bonds/waiver.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import type { Isps } from '../../network/isps.ts'
import { digestFor, MAX_PER_COPY } from '../../postage/postage.ts'
import { hashed, table } from '../../store/store.ts'
import type { Pair } from './lists.ts'

/** By sender and recipient. */
const waivers = table<{ serial: number; until: Seconds }>('waiver-held')

export interface Acquaintances extends Pick<Isps, 'keysOf' | 'isBarred' | 'isKnown' | 'takes'> {
  /** Whether the message with this Message-ID went from one of our users to this recipient. */
  wasSent(name: string, pair: Pair): Promise<boolean>
}

/** The waivers that other ISPs have given to our users, and the vouchers that mail carries under a waiver. */
export class Vouchers {
  readonly #context: Context
  readonly #known: Acquaintances

  constructor(context: Context, known: Acquaintances) {
    this.#context = context
    this.#known = known
  }

  async accept(waiver: Waiver): Promise<Refusal | undefined> {
    const { network, store, clock } = this.#context
    const { sender, recipient, receiver, serial, until, occasion } = waiver
    const key = hashed(sender, recipient)
    const refusal = checkWaiver(network, waiver)
    if (refusal) return refusal
    // First, so that only the recipient's own ISP can learn whether a message went to them.
    if (!(await this.#known.keysOf(domainOf(recipient))).includes(receiver))
      return new Refusal(
        'unknown-key',
        `${domainOf(recipient)} does not publish the key that signed the waiver`,
      )
    if (!(await store.get(waivers, key)) && !(await this.#known.wasSent(occasion, waiver))) {
      return until === 0 ? undefined : new Refusal('not-our-sender', 'no such message left here lately')
    }
    return store.transact(`waiver-held/${key}`, async (transaction) => {
      if (serial <= ((await transaction.get(waivers, key))?.serial ?? -1)) return undefined
      const expires = clock() + WAIVER_LIFE
      transaction.put(waivers, key, { serial, until: Math.min(until, expires) }, expires)
      return undefined
    })
  }

  async isWaived({ sender, recipient }: Pair): Promise<boolean> {
    const { store, clock } = this.#context
    return clock() < ((await store.get(waivers, hashed(sender, recipient)))?.until ?? 0)
  }

  async write(message: Message, recipient: string): Promise<Field> {
    const digest = await digestFor(this.#known, message, recipient)
    const { network, signer, clock } = this.#context
    return { name: VOUCHER_FIELD, value: writeVoucher(network, signer, { recipient, digest }, clock()) }
  }

  carriedBy(message: Message): Voucher[] {
    const values = message.values(VOUCHER_FIELD).slice(0, MAX_PER_COPY)
    return values.flatMap((value) => readVoucher(value, this.#context.clock()) ?? [])
  }

  /**
   * The ISP in good standing, named by the sender's domain, that vouches for this message to this recipient.
   * Where no voucher `isExpected`, a key that cost nothing to make is not looked at.
   */
  async originOf(
    message: Message,
    carried: readonly Voucher[],
    { sender, recipient }: Pair,
    isExpected: boolean,
  ): Promise<Key | undefined> {
    const { network } = this.#context
    // Nothing says whom a voucher is for, so each would be verified for every recipient.
    const vouchers = isExpected
      ? carried
      : carried.length * message.recipients.length <= MAX_PER_COPY
        ? carried.filter(({ origin }) => this.#known.isKnown(origin))
        : []
    if (vouchers.length === 0) return undefined
    const keys = await this.#known.keysOf(domainOf(sender))
    for (const digest of [await message.contentDigest(), message.digest]) {
      const found = vouchers.find(
        (one) => keys.includes(one.origin) && vouchesFor(network, one, { recipient, digest }),
      )
      if (found) return (await this.#known.isBarred(found.origin)) ? undefined : found.origin
    }
    return undefined
  }
}
