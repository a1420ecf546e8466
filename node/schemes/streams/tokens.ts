import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { canonicalAddress } from '../../../bonds/address.ts'
import {
  BOUND_LIFE,
  checkLife,
  extensionFor,
  parseStamp,
  type Stamp,
  stampDate,
  worth,
} from '../../../bonds/stamp.ts'
import type { Order, Work } from '../../../bonds/work/work.ts'
import { hashed, type Transaction, table } from '../../store/store.ts'
import { changeAccount, changeWithin } from './account.ts'
import type { StreamContext } from './rules.ts'

/** It stands where a bond names its ISP's key, so that no work can be both a bond and a token. */
const EXTENSION = 'poebond=token'

const spent = table<true>('stream-stamp')

/** The work that earns one token. */
export interface Price {
  readonly work: Work
  readonly bits: number
}

export function tokenOrder(
  { clock }: StreamContext,
  { work, bits }: Price,
  account: string,
): Order | Refusal {
  if (account.includes(':') || canonicalAddress(account) !== account)
    return new Refusal('wrong-resource', `a stamp cannot name the account ${account}`)
  return { work: work.name, resource: account, bits, date: stampDate(clock()), extension: EXTENSION }
}

/** Turns a stamp into a token. Handing in the same one again does no harm, and adds nothing. */
export async function takeStamp(
  context: StreamContext,
  price: Price,
  name: string,
  text: string,
): Promise<{ added: boolean; expires: Seconds } | Refusal> {
  const stamp = parseStamp(text)
  if (stamp instanceof Refusal) return stamp
  const order = tokenOrder(context, price, name)
  if (order instanceof Refusal) return order
  const expires = checkForm(stamp, order) ?? checkLife(stamp, BOUND_LIFE, context.clock())
  if (expires instanceof Refusal) return expires
  // The claim is looked at first, because a hash may be costly.
  const claimed = stamp.claimedBits ?? 0
  const bits = claimed < price.bits ? claimed : worth(stamp, await price.work.zeroBits(text))
  if (bits < price.bits)
    return new Refusal('weak', `the stamp is worth ${bits} bits, and a token takes ${price.bits}`)

  return changeAccount(context, name, async (account, transaction) => {
    if (await transaction.get(spent, hashed(text))) return { added: false, expires }
    if (expires <= (await transaction.sweptUntil()))
      return new Refusal('expired', 'the stamp is older than the record of those that were spent')
    transaction.put(spent, hashed(text), true, expires)
    account.tokens++
    return { added: true, expires }
  })
}

function checkForm(stamp: Stamp, order: Order): Refusal | undefined {
  if (canonicalAddress(stamp.resource) !== order.resource)
    return new Refusal('wrong-resource', `the stamp is for ${stamp.resource}, not ${order.resource}`)
  const extension = extensionFor(order)
  if (stamp.extension === extension) return undefined
  return new Refusal('wrong-work', `a token's stamp has the extension "${extension}", and this one has not`)
}

/** Adds a token in the transaction that uses up what earned it, such as a CAPTCHA. */
export function addToken(context: StreamContext, transaction: Transaction, name: string): Promise<void> {
  return changeWithin(context, transaction, name, (account) => {
    account.tokens++
  })
}
