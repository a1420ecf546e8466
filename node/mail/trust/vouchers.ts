import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Key } from '../../../bonds/keys.ts'
import {
  checkWaiver,
  readVoucher,
  VOUCHER_FIELD,
  WAIVER_LIFE,
  type Waiver,
  writeVoucher,
} from '../../../bonds/waiver.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import { MAX_PER_COPY } from '../../postage/postage.ts'
import { hashed, table } from '../../store/store.ts'
import type { Pair } from './lists.ts'

/** By sender and recipient. */
const waivers = table<{ serial: number; until: Seconds }>('waiver-held')

export interface Acquaintances {
  keysOf(domain: string): Promise<readonly Key[]>
  isConvicted(key: Key): Promise<boolean>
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
    if (!(await store.get(waivers, key)) && !(await this.#known.wasSent(occasion, waiver))) {
      return until === 0 ? undefined : new Refusal('not-our-sender', 'no such message left here lately')
    }
    if (!(await this.#known.keysOf(domainOf(recipient))).includes(receiver))
      return new Refusal(
        'unknown-key',
        `${domainOf(recipient)} does not publish the key that signed the waiver`,
      )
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

  write({ digest }: Message, recipient: string): Field {
    const { network, signer, clock } = this.#context
    return { name: VOUCHER_FIELD, value: writeVoucher(network, signer, { recipient, digest }, clock()) }
  }

  /** The ISP in good standing, named by the sender's domain, that vouches for this message to this recipient. */
  async originOf(message: Message, { sender, recipient }: Pair): Promise<Key | undefined> {
    const { network, clock } = this.#context
    for (const value of message.values(VOUCHER_FIELD).slice(0, MAX_PER_COPY)) {
      const origin = readVoucher(network, value, { recipient, digest: message.digest }, clock())
      if (!origin || (await this.#known.isConvicted(origin))) continue
      if ((await this.#known.keysOf(domainOf(sender))).includes(origin)) return origin
    }
    return undefined
  }
}
