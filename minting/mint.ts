import { availableParallelism } from 'node:os'
import type { Mint } from '../bonds/work/work.ts'
import { Minter } from './minter.ts'

/** Enough for a 40-bit domain stamp in an hour or two. More would only take a large server's memory. */
const MOST_BACKGROUND_THREADS = 4

export const BACKGROUND_THREADS = Math.max(1, Math.min(availableParallelism() - 1, MOST_BACKGROUND_THREADS))

/** Minting that someone is waiting for: on every core. */
export const mint: Mint = new Minter().mint

/** Minting that must not slow anything else down: at the lowest priority, and with a core left free. */
export const mintInBackground: Minter['mint'] = new Minter({ threads: BACKGROUND_THREADS, background: true })
  .mint
