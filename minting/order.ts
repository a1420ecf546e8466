import { Fault } from '../base/fault.ts'
import { Refusal } from '../base/refusal.ts'
import { extensionFor, MAX_STAMP_BYTES, parseStamp, stampDate, workOf } from '../bonds/stamp.ts'
import { type Order, WORK_NAMES, type WorkName } from '../bonds/work/work.ts'

/** More than this would take a fast computer thousands of years. */
export const MAX_MINTED_BITS = 64
/** A second or less on a laptop, or not much more. */
const DEFAULT_BITS: Record<WorkName, number> = { sha1: 20, argon2id: 8 }
/** The random field and the counter of a stamp that needs no padding. */
export const RANDOM_DIGITS = 16
export const COUNTER_DIGITS = 4

export interface StampOptions {
  /** The stamp's worth. Each bit doubles the work. The default is 20 for SHA-1 and 8 for Argon2id. */
  readonly bits?: number | undefined
  /** The extension field, such as `poebond=<fingerprint>`. */
  readonly extension?: string | undefined
  /** The default is `sha1`. */
  readonly work?: WorkName | undefined
}

/** An order dated today. Like the reference tool, it puts the resource's ASCII letters in lower case. */
export function orderOf(resource: string, { work = 'sha1', bits, extension = '' }: StampOptions): Order {
  return {
    work,
    resource: resource.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
    bits: bits ?? DEFAULT_BITS[work],
    date: stampDate(Date.now() / 1000),
    extension,
  }
}

/** The stamp up to its random field. */
export function prefixOf(order: Order): string {
  return `1:${order.bits}:${order.date}:${order.resource}:${extensionFor(order)}:`
}

/** Throws a `usage` fault if no valid stamp could come of this order. */
export function checkOrder(order: Order): void {
  const flaw = flawIn(order)
  if (flaw) throw new Fault('usage', `Cannot mint this stamp: ${flaw}.`)
}

function flawIn(order: Order): string | undefined {
  const { work, bits, resource, extension } = order
  if (!WORK_NAMES.includes(work)) return `the work is ${WORK_NAMES.join(' or ')}, not "${work}"`
  if (!Number.isInteger(bits) || bits < 0 || bits > MAX_MINTED_BITS) {
    return `its bits are a whole number from 0 to ${MAX_MINTED_BITS}, not ${bits}`
  }
  if (resource.trim() === '') return 'the resource is empty'
  if (resource.includes(':')) return "the resource holds a colon, which separates a stamp's fields"
  if (extension.includes(':')) return "the extension holds a colon, which separates a stamp's fields"
  if (workOf({ extension: extensionFor(order) }) !== work) {
    return `the extension names other work than ${work}`
  }
  const longest = `${prefixOf(order)}${'0'.repeat(RANDOM_DIGITS)}:${'0'.repeat(COUNTER_DIGITS)}`
  const bytes = new TextEncoder().encode(longest).length
  if (bytes > MAX_STAMP_BYTES) return `it would be ${bytes} bytes long, over the limit of ${MAX_STAMP_BYTES}`
  const stamp = parseStamp(longest)
  return stamp instanceof Refusal ? stamp.detail : undefined
}
