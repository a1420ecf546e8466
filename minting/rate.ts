import type { Order } from '../bonds/work/work.ts'
import type { Minter } from './mint.ts'
import { checkOrder, MAX_MINTED_BITS } from './order.ts'

/** Hashes a second, counted from the first report so that the start of the threads is left out. */
export class Speedometer {
  /** For how long it has measured. */
  seconds = 0
  #first: number | undefined
  #tries = 0

  readonly onTries = (tries: number): void => {
    const now = performance.now() / 1000
    if (this.#first !== undefined) this.#tries += tries
    this.#first ??= now
    this.seconds = now - this.#first
  }

  /** Nothing until there have been two reports. */
  get rate(): number | undefined {
    return this.seconds > 0 ? this.#tries / this.seconds : undefined
  }
}

/** The hashes a second that this minter gives to an order like this one, from a trial that finds nothing. */
export async function measureRate(minter: Minter, order: Order, seconds: number): Promise<number> {
  checkOrder(order)
  const meter = new Speedometer()
  const trial = new AbortController()
  const onTries = (tries: number): void => {
    meter.onTries(tries)
    if (meter.seconds >= seconds) trial.abort()
  }
  try {
    await minter.stamps({ ...order, bits: MAX_MINTED_BITS }, { signal: trial.signal, onTries }).next()
  } catch (error) {
    if (!trial.signal.aborted) throw error
  }
  return meter.rate ?? 0
}

/** The wait for one stamp, in seconds. A search has no memory, so this holds however long it has run. */
export interface Odds {
  readonly meanSeconds: number
  /** Half of all stamps take less. */
  readonly medianSeconds: number
  /** Nine in ten take less. */
  readonly p90Seconds: number
}

export function oddsOf(bits: number, hashesPerSecond: number): Odds {
  const mean = 2 ** bits / hashesPerSecond
  // The wait is exponential: the chance that it outlasts t is e^(-t / mean).
  return { meanSeconds: mean, medianSeconds: mean * Math.LN2, p90Seconds: mean * Math.LN10 }
}
