import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { judgeStamp } from '../../../bonds/check-stamp.ts'
import { PROFILES } from '../../../bonds/network.ts'
import { stampSeconds } from '../../../bonds/price.ts'
import {
  extensionValue,
  lifeOf,
  MAX_STAMP_BYTES,
  mintedAt,
  parseStamp,
  type Stamp,
  workOf,
} from '../../../bonds/stamp.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import {
  asRefusal,
  type Checked,
  MAX_DELIVERIES,
  NO_POSTAGE,
  type Postage,
  passing,
  verdictOf,
} from '../../postage/postage.ts'
import { hashed, type Reader, table } from '../../store/store.ts'

const STAMP_FIELD = 'X-Hashcash'
const MAX_STAMPS = 1000

/** The message that each stamp paid for. */
const spent = table<{ message: string; deliveries: number }>('spent-stamp')

const IS_A_BOND = new Refusal(
  'wrong-key',
  'the stamp is a bond, which anyone could have copied from a message',
)
const NOT_SHA1 = new Refusal('wrong-work', 'a classic stamp is made with SHA-1')
const SPENT = new Refusal('replayed', 'the stamp has been spent')

/** The first stamp for each recipient. The reference tool folds the field in the middle of a stamp. */
function stampsIn(message: Message): Map<string | undefined, Stamp> {
  const stamps = message
    .values(STAMP_FIELD)
    .slice(0, MAX_STAMPS)
    .filter(({ length }) => length <= 2 * MAX_STAMP_BYTES)
    .map((value) =>
      parseStamp(
        Buffer.from(value.replace(/\r?\n[ \t]*/g, ''), 'latin1')
          .toString()
          .trim(),
      ),
    )
    .filter((stamp): stamp is Stamp => !(stamp instanceof Refusal))
  return new Map(stamps.reverse().map((stamp) => [canonicalAddress(stamp.resource), stamp]))
}

/** Classic hashcash: a stamp names one recipient and is good for one message. */
export class StampPostage implements Postage {
  readonly kind = 'stamp'
  readonly #context: Context
  readonly #bits: number

  constructor(context: Context, bits: number | undefined) {
    const { work, userBits } = context.network
    this.#context = context
    this.#bits = bits ?? (work.name === 'sha1' ? userBits : PROFILES.hashcash.userBits)
  }

  async check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const stamps = stampsIn(message)
    return Promise.all(
      recipients.map((recipient) => {
        const stamp = stamps.get(recipient)
        if (!stamp) return { verdict: verdictOf(NO_POSTAGE) }
        return this.#check(stamp, message).catch((error) => ({ verdict: verdictOf(asRefusal(error)) }))
      }),
    )
  }

  async forfeit(message: Message, recipient: string): Promise<Refusal> {
    if (!stampsIn(message).has(recipient)) return NO_POSTAGE
    return new Refusal('single-use', 'a classic stamp is spent on delivery, and nothing is left to settle')
  }

  refund(message: Message, recipient: string): Promise<Refusal> {
    return this.forfeit(message, recipient)
  }

  async #check(stamp: Stamp, message: Message): Promise<Checked> {
    const { store, clock } = this.#context
    const [now, key, paidFor] = [clock(), hashed(stamp.text), hashed(message.identity(), message.digest)]
    /** How often it has passed, if it may pass again. The same message again is an SMTP retry. */
    async function deliveriesIn(reader: Reader): Promise<number | Refusal> {
      const use = (await reader.get(spent, key)) ?? { message: paidFor, deliveries: 0 }
      return use.message === paidFor && use.deliveries < MAX_DELIVERIES ? use.deliveries : SPENT
    }
    const found = (await this.#checkWork(stamp, now)) ?? (await deliveriesIn(store))
    if (found instanceof Refusal) return { verdict: verdictOf(found) }
    // The price is that of the least stamp that would pass, since luck can make one look dearer.
    return passing({ result: 'pass', postage: this.kind, cost: stampSeconds(this.#bits) }, (writer) =>
      writer.transact(`stamp/${key}`, async (transaction) => {
        const deliveries = await deliveriesIn(transaction)
        if (deliveries instanceof Refusal) return deliveries
        const expires = mintedAt(stamp, now) + lifeOf(stamp)
        transaction.put(spent, key, { message: paidFor, deliveries: deliveries + 1 }, expires)
        return undefined
      }),
    )
  }

  async #checkWork(stamp: Stamp, now: Seconds): Promise<Refusal | undefined> {
    if (extensionValue(stamp, 'poebond') !== undefined) return IS_A_BOND
    if (workOf(stamp) !== 'sha1') return NOT_SHA1
    const { reason, detail } = await judgeStamp(stamp.text, { bits: this.#bits, resource: undefined, now })
    return reason ? new Refusal(reason, detail ?? '') : undefined
  }
}
