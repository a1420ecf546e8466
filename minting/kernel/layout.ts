/**
 * A kernel's memory: the last block's addends (see `schedule`), then six arrays with a word for each state. Five are the
 * working variables, and the last is the first word of the chaining value. So a vector of any width loads neighbours.
 */
import { ROUNDS } from './rounds.ts'

/** The counter is word 13 of the block, so the rounds before this are the same for every counter. */
export const COUNTER_ROUND = 13
/** As many states as leave room to spare in a 32 KiB first-level cache. */
export const STATES = 1024
export const CHAINING_WORD = 5

/** With a cache line to spare, so that the six words of a state do not compete for one set of the cache. */
const ARRAY_BYTES = 4 * STATES + 64

/** Where one of a state's six words belongs. */
export function addressOf(state: number, word: number): number {
  return 4 * ROUNDS + word * ARRAY_BYTES + 4 * state
}

export const MEMORY_BYTES = addressOf(0, CHAINING_WORD + 1)
