import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import { judgeStamp } from '../../../bonds/check-stamp.ts'
import { stampCents } from '../../../bonds/hardware.ts'
import { PROFILES } from '../../../bonds/network.ts'
import { BOND_SECONDS, stampSeconds } from '../../../bonds/price.ts'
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
import type { OwnTariff } from '../../postage/own-tariff.ts'
import {
  asRefusal,
  type Checked,
  MAX_DELIVERIES,
  NO_POSTAGE,
  type Postage,
  passing,
  underpaid,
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

/** The reference tool folds the field in the middle of a stamp. */
function stampIn(value: string): Stamp | Refusal {
  const unfolded = Buffer.from(value.replace(/\r?\n[ \t]*/g, ''), 'latin1').toString()
  return parseStamp(unfolded.trim())
}

/** The first stamp for each recipient. */
function stampsIn(message: Message): Map<string | undefined, Stamp> {
  const stamps = message
    .values(STAMP_FIELD)
    .slice(0, MAX_STAMPS)
    .filter(({ length }) => length <= 2 * MAX_STAMP_BYTES)
    .map(stampIn)
    .filter((stamp): stamp is Stamp => !(stamp instanceof Refusal))
  return new Map(stamps.reverse().map((stamp) => [canonicalAddress(stamp.resource), stamp]))
}

async function checkWork(stamp: Stamp, bits: number, now: Seconds): Promise<Refusal | undefined> {
  if (extensionValue(stamp, 'poebond') !== undefined) return IS_A_BOND
  if (workOf(stamp) !== 'sha1') return NOT_SHA1
  const { reason, detail } = await judgeStamp(stamp.text, { bits, resource: undefined, now })
  return reason ? new Refusal(reason, detail ?? '') : undefined
}

async function settle(message: Message, recipient: string): Promise<Refusal> {
  if (!stampsIn(message).has(recipient)) return NO_POSTAGE
  return new Refusal('single-use', 'a classic stamp is spent on delivery, and nothing is left to settle')
}

/** Classic hashcash: a stamp names one recipient and is good for one message. */
export function stampPostage(
  { network, store, clock }: Context,
  tariff: OwnTariff,
  chosenBits: number | undefined,
): Postage {
  const isArgon2 = network.work.name === 'argon2id'
  /** As `policy.cost` counts it: the profile's own user stamp is one bond's work. */
  const secondsOf = (bits: number): number =>
    isArgon2
      ? (BOND_SECONDS * stampCents('sha1', bits)) / stampCents('argon2id', PROFILES.argon2.userBits)
      : stampSeconds(bits)
  /** One that is worth this much was minted in good faith. */
  const usualBits = isArgon2 ? PROFILES.hashcash.userBits : network.userBits

  async function checkOne(stamp: Stamp | undefined, message: Message): Promise<Checked> {
    if (!stamp) return { verdict: verdictOf(NO_POSTAGE) }
    const bits = chosenBits ?? tariff.accepted.sha1
    const [now, key, paidFor] = [clock(), hashed(stamp.text), hashed(message.identity(), message.digest)]
    /** How often it has passed, if it may pass again. The same message again is an SMTP retry. */
    async function deliveriesIn(reader: Reader): Promise<number | Refusal> {
      const use = (await reader.get(spent, key)) ?? { message: paidFor, deliveries: 0 }
      return use.message === paidFor && use.deliveries < MAX_DELIVERIES ? use.deliveries : SPENT
    }
    const found = (await checkWork(stamp, bits, now)) ?? (await deliveriesIn(store))
    const claimed = stamp.claimedBits ?? 0
    const isUnderpaid = chosenBits === undefined && usualBits <= claimed && claimed < bits
    if (found instanceof Refusal)
      return { verdict: isUnderpaid && found.reason === 'weak' ? underpaid(found) : verdictOf(found) }
    // The price is that of the weakest stamp that would pass, since luck can make one look more costly.
    return passing({ result: 'pass', postage: 'stamp', cost: secondsOf(bits) }, (writer) =>
      writer.transact(`stamp/${key}`, async (transaction) => {
        const deliveries = await deliveriesIn(transaction)
        if (deliveries instanceof Refusal) return deliveries
        const expires = mintedAt(stamp, now) + lifeOf(stamp)
        transaction.put(spent, key, { message: paidFor, deliveries: deliveries + 1 }, expires)
        return undefined
      }),
    )
  }

  async function check(message: Message, recipients: readonly string[]): Promise<Checked[]> {
    const stamps = stampsIn(message)
    const failed = (error: unknown): Checked => ({ verdict: verdictOf(asRefusal(error)) })
    return Promise.all(recipients.map((recipient) => checkOne(stamps.get(recipient), message).catch(failed)))
  }

  const prices = () => [
    { way: 'a classic stamp', cents: stampCents('sha1', chosenBits ?? tariff.accepted.sha1) },
  ]
  return { kind: 'stamp', prices, check, forfeit: settle, refund: settle }
}
