import { type Cipher, createCipheriv, hash } from 'node:crypto'

const ZEROS = Buffer.alloc(2048)

/**
 * Seeded random numbers: the AES-CTR keystream of a name. Each purpose forks its own, so that a
 * change of defence leaves the same mesh, the same outages and the same readers.
 */
export class Random {
  readonly #name: string
  readonly #cipher: Cipher
  #buffer = Buffer.alloc(0)
  #used = 0

  constructor(name: string) {
    this.#name = name
    this.#cipher = createCipheriv('aes-256-ctr', hash('sha256', name, 'buffer'), Buffer.alloc(16))
  }

  fork(purpose: string): Random {
    return new Random(`${this.#name}/${purpose}`)
  }

  /** Up to 2,048 of them. */
  bytes(length: number): Buffer {
    const start = this.#take(length)
    return this.#buffer.subarray(start, start + length)
  }

  hex(length: number): string {
    return this.bytes(length).toString('hex')
  }

  /** Between 0 and 1, and neither. */
  fraction(): number {
    const start = this.#take(6)
    return (this.#buffer.readUIntBE(start, 6) + 0.5) / 2 ** 48
  }

  chance(probability: number): boolean {
    return this.fraction() < probability
  }

  pick<T>(items: readonly T[]): T {
    return items[Math.floor(this.fraction() * items.length)] as T
  }

  /** This many different items, or all of them. */
  sample<T>(items: readonly T[], count: number): T[] {
    const chosen = new Set<T>()
    while (chosen.size < Math.min(count, items.length)) chosen.add(this.pick(items))
    return [...chosen]
  }

  exponential(mean: number): number {
    return -mean * Math.log(this.fraction())
  }

  /** `sigma` is the standard deviation of the logarithm. */
  logNormal(median: number, sigma: number): number {
    const normal = Math.sqrt(-2 * Math.log(this.fraction())) * Math.cos(2 * Math.PI * this.fraction())
    return median * Math.exp(sigma * normal)
  }

  #take(length: number): number {
    if (this.#used + length > this.#buffer.length) {
      this.#buffer = this.#cipher.update(ZEROS)
      this.#used = 0
    }
    this.#used += length
    return this.#used - length
  }
}

const GOLDEN = (Math.sqrt(5) - 1) / 2

/**
 * Fractions that cover 0 to 1 evenly, from a random start. Of any 1,000 in a row, 500 ± 3 are under one half, where
 * random ones would give 500 ± 16. So a small run gives the same price as a large one. No actor can see them.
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
