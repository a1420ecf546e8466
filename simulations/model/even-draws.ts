import type { Random } from './random.ts'

const GOLDEN = (Math.sqrt(5) - 1) / 2

/**
 * Fractions that cover 0 to 1 evenly, from a random start. Of any thousand in a row, half are under one half to within
 * two or three, where chance would be out by sixteen. So a small run gives the price of a large one. No actor sees them.
 */
export class EvenDraws {
  #last: number

  constructor(random: Random) {
    this.#last = random.fraction()
  }

  fraction(): number {
    this.#last = (this.#last + GOLDEN) % 1
    return this.#last
  }

  /** The next one, as the leading bytes of a number. */
  bytes(length: number): Buffer {
    const bytes = Buffer.alloc(Math.max(4, length))
    bytes.writeUInt32BE(Math.floor(this.fraction() * 2 ** 32))
    return bytes.subarray(0, length)
  }
}
