/** One thread's search, a slice of time at once. Nothing here needs Node, so it runs in a browser's workers too. */
import { MAX_STAMP_BYTES } from '../bonds/stamp.ts'
import { type Argon2id, portableArgon2id, stampBits } from '../bonds/work/argon2-portable.ts'
import { sha1 } from '../bonds/work/sha1.ts'
import type { Order, Work } from '../bonds/work/work.ts'
import { argon2idKernel } from './kernel/argon2.ts'
import { Grid, type Kernel, randomDigits, SCREENED_BITS, type Sweep, sweep } from './kernel/kernel.ts'
import { portableKernel } from './kernel/portable.ts'
import { COUNTER_DIGITS, prefixOf, RANDOM_DIGITS } from './order.ts'

/** What a slice of searching came to. */
export interface Slice {
  /** Verified, if there is one. */
  readonly stamp?: string
  readonly tries: number
}

/** Below this, a plain loop has a stamp before the kernel has prepared its grid. */
const KERNEL_FROM_BITS = 11
const COUNTER_RADIX = 36

/** Faster code than the portable, where the caller has it. */
export interface Native {
  readonly argon2id?: Argon2id | undefined
  readonly kernel?: Kernel | undefined
}

/**
 * Searches until it has a stamp or the time is up. Each thread draws its own random fields, as many as it takes,
 * so threads need no coordination and no counter can run out, however hard the order.
 */
export async function search(
  order: Order,
  milliseconds: number,
  { argon2id, kernel }: Native = {},
): Promise<Slice> {
  const deadline = performance.now() + milliseconds
  if (order.work === 'argon2id') return searchArgon2id(order, deadline, argon2id)
  const chosen = suitsKernel(order) && (kernel ?? (await portableKernel()))
  if (!chosen) return searchPlainly(order, sha1.zeroBits, deadline)
  return verify(sweep(chosen, prefixOf(order), order.bits, deadline), order.bits)
}

export function suitsKernel(order: Order): boolean {
  const fits = Grid.stampBytes(new TextEncoder().encode(prefixOf(order)).length) <= MAX_STAMP_BYTES
  return order.work === 'sha1' && order.bits >= KERNEL_FROM_BITS && fits
}

async function verify({ candidates, tries }: Sweep, bits: number): Promise<Slice> {
  if (candidates.length === 0) return { tries }
  const zeroBits = await Promise.all(candidates.map(sha1.zeroBits))
  const best = Math.max(...zeroBits)
  if (best < Math.min(bits, SCREENED_BITS))
    throw new Error(`the SHA-1 kernel is wrong about ${candidates[0]}`)
  return { stamp: best >= bits ? candidates[zeroBits.indexOf(best)] : undefined, tries }
}

async function searchArgon2id(order: Order, deadline: number, native?: Argon2id): Promise<Slice> {
  const kernel = native ? undefined : await argon2idKernel()
  const engine = native ?? kernel ?? portableArgon2id
  const slice = await searchPlainly(order, (text) => stampBits(engine, text), deadline)
  if (kernel && slice.stamp && (await stampBits(portableArgon2id, slice.stamp)) < order.bits)
    throw new Error(`the Argon2id kernel is wrong about ${slice.stamp}`)
  return slice
}

async function searchPlainly(order: Order, zeroBits: Work['zeroBits'], deadline: number): Promise<Slice> {
  const start = `${prefixOf(order)}${randomDigits(RANDOM_DIGITS)}:`
  let tries = 0
  do {
    const stamp = start + (tries++).toString(COUNTER_RADIX)
    if ((await zeroBits(stamp)) >= order.bits) return { stamp, tries }
  } while (tries < COUNTER_RADIX ** COUNTER_DIGITS && performance.now() < deadline)
  return { tries }
}
