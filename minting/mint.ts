import { randomBytes } from 'node:crypto'
import { setImmediate } from 'node:timers/promises'
import { createSHA1 } from 'hash-wasm'
import { leadingZeroBits, type Mint } from '../bonds/work/work.ts'

const TRIES_PER_TURN = 4096

/** Searches on the calling thread, giving way to other work every millisecond or two. */
export const mint: Mint = async ({ bits, date, resource, extension }, signal) => {
  const hasher = await createSHA1()
  const prefix = `1:${bits}:${date}:${resource}:${extension}:${randomBytes(12).toString('base64')}:`
  for (let counter = 0; ; counter++) {
    const stamp = prefix + counter.toString(36)
    if (leadingZeroBits(hasher.init().update(stamp).digest('binary')) >= bits) return stamp
    if (counter % TRIES_PER_TURN === 0) await setImmediate(undefined, { signal })
  }
}

/** Minting that must not slow anything else down. */
export const mintInBackground: Mint = mint
