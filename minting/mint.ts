import { randomBytes } from 'node:crypto'
import { setImmediate } from 'node:timers/promises'
import { extensionFor } from '../bonds/stamp.ts'
import { loadWork } from '../bonds/work/load.ts'
import type { Mint } from '../bonds/work/work.ts'

const TRIES_PER_TURN = 4096

/** Searches on the calling thread, giving way to other work every millisecond or two. */
export const mint: Mint = async (order, signal) => {
  const { bits, date, resource } = order
  const work = await loadWork(order.work)
  const prefix = `1:${bits}:${date}:${resource}:${extensionFor(order)}:${randomBytes(12).toString('base64')}:`
  for (let counter = 0; ; counter++) {
    signal?.throwIfAborted()
    const stamp = prefix + counter.toString(36)
    if ((await work.zeroBits(stamp)) >= bits) return stamp
    if (counter % TRIES_PER_TURN === 0) await setImmediate()
  }
}

/** Minting that must not slow anything else down. */
export const mintInBackground: Mint = mint
