import type { Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { type Transaction, table } from '../../store/store.ts'

/** Which of the pledges that a node receives it announces. */
export interface Sampling {
  /** This many from a key that is new to us, since a throwaway key cheats at once. */
  readonly first: number
  /** And this fraction of the rest, so that a key can never cheat safely, however long it has behaved. */
  readonly share: number
}

export const DEFAULT_SAMPLING: Sampling = { first: 3, share: 1 / 64 }

/** How many of the first pledges from each key we have announced. */
const announced = table<number>('first-sightings')

export async function isAmongFirst(
  transaction: Transaction,
  { first }: Sampling,
  origin: Key,
  forgetAt: Seconds,
): Promise<boolean> {
  // Nearly always the count is full, and then there is no need to queue for the lock.
  if (((await transaction.get(announced, origin)) ?? 0) >= first) return false
  await transaction.lock(`first-sightings/${origin}`)
  const count = (await transaction.get(announced, origin)) ?? 0
  if (count >= first) return false
  transaction.put(announced, origin, count + 1, forgetAt)
  return true
}

/** The choice is ours alone. One made from the pledge's id would let a cheat search for ids that are never drawn. */
export function isDrawn({ share }: Sampling, random: (length: number) => Uint8Array): boolean {
  return Buffer.from(random(4)).readUInt32BE() < share * 2 ** 32
}
