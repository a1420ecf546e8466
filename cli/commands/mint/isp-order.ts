import { z } from 'zod'
import { Fault } from '../../../base/fault.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { PROFILES } from '../../../bonds/network.ts'
import { checkLife, GRACE, parseStamp } from '../../../bonds/stamp.ts'
import { type Order, WORK_NAMES } from '../../../bonds/work/work.ts'
import { MAX_MINTED_BITS } from '../../../minting/order.ts'
import { readAddress, readDomain } from '../../../node/config/typed-address.ts'
import type { Api } from '../../api.ts'

/** An ISP may ask for 64 times the work of the standard profile before a person has to agree to it. */
const SPARE_BITS = 6
const STANDARD = { sha1: PROFILES.hashcash, argon2id: PROFILES.argon2 }

const orderShape = z.object({
  work: z.enum(WORK_NAMES),
  resource: z.string(),
  bits: z.int().min(0).max(MAX_MINTED_BITS),
  date: z.string(),
  extension: z.string().regex(/^poebond=(?:[0-9a-f]{32}(?:;pool=[0-9a-f]{12})?|token)$/),
})

/**
 * What an ISP wants minted for this address, domain or pool. The server is not trusted: it could otherwise spend a
 * sender's computer on stamps for someone else, or on a search with no end. `bits` overrides its figure.
 */
export async function fetchOrder(api: Api, owner: string, bits: number | undefined): Promise<Order> {
  const isPool = owner.toLowerCase() === POOL
  const isUser = isPool || owner.includes('@')
  const resource = isPool ? POOL : (isUser ? readAddress : readDomain)(owner)
  if (resource instanceof Refusal) throw new Fault('usage', `${resource.detail}.`)

  const parsed = orderShape.safeParse(await api.demand('v1/order', { query: [['for', resource]] }))
  if (!parsed.success) throw unsound(`its "${parsed.error.issues[0]?.path.join('.')}" is missing or wrong`)
  const order = parsed.data
  if (order.resource !== resource) throw unsound(`it is for someone other than ${resource}`)
  if (!isCurrent(order.date)) throw unsound("it is not dated today. Check this computer's clock")

  const usual = STANDARD[order.work][isUser ? 'userBits' : 'domainBits']
  if (bits === undefined && order.bits > usual + SPARE_BITS) {
    throw unsound(
      `it asks for ${order.bits} bits, where ${usual} is usual. To agree, add --bits ${order.bits}`,
    )
  }
  if (bits !== undefined && bits < order.bits) {
    throw new Fault('usage', `The ISP asks for ${order.bits} bits, so it would refuse a stamp of ${bits}.`)
  }
  return { ...order, bits: bits ?? order.bits }
}

function isCurrent(date: string): boolean {
  const stamp = parseStamp(`1:0:${date}::::`)
  return !(stamp instanceof Refusal || checkLife(stamp, DAY + GRACE, Date.now() / 1000) instanceof Refusal)
}

function unsound(why: string): Fault {
  return new Fault('usage', `The ISP's order was not minted: ${why}.`)
}
