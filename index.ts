import { Fault } from './base/fault.ts'
import { judgeStamp, type StampVerdict } from './bonds/check-stamp.ts'
import { MAX_BITS } from './bonds/stamp.ts'
import { Minter } from './minting/mint.ts'
import { orderOf, type StampOptions } from './minting/order.ts'

export type { StampVerdict }

export interface MintOptions extends StampOptions {
  /** Ends the search. The promise then rejects with an `AbortError`. */
  readonly signal?: AbortSignal | undefined
  /** Told, many times a second, how many hashes were tried since it was last told. */
  readonly onTries?: ((tries: number) => void) | undefined
}

export interface CheckOptions {
  /** The least that the stamp must be worth. The default is 1. */
  readonly bits?: number | undefined
  /** What the stamp must be for. By default, anything. */
  readonly resource?: string | undefined
  /** When to judge its date. The default is now. */
  readonly at?: Date | undefined
}

const minter = new Minter()

/** Mints one verified stamp, on a thread for each core. Calls that overlap share those threads evenly. */
export async function mint(resource: string, options: MintOptions = {}): Promise<string> {
  return minter.mint(orderOf(resource, options), options.signal, options.onTries)
}

/** Judges one stamp. It keeps no record, so refusing a stamp that comes twice is up to the caller. */
export async function check(stamp: string, options: CheckOptions = {}): Promise<StampVerdict> {
  const { bits = 1, resource, at = new Date() } = options
  // No comparison with NaN is true, so either of these would let any stamp pass.
  if (!Number.isInteger(bits) || bits < 0 || bits > MAX_BITS) {
    throw new Fault('usage', `"bits" is a whole number from 0 to ${MAX_BITS}, not ${bits}.`)
  }
  if (Number.isNaN(at.getTime())) throw new Fault('usage', '"at" is an invalid date.')
  return judgeStamp(stamp.trim(), { bits, resource, now: Math.floor(at.getTime() / 1000) })
}
