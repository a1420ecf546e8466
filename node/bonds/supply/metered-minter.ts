import type { Mint } from '../../../bonds/work/work.ts'
import type { Minter } from '../../../minting/minter.ts'

/** The rate is taken over about this much of the latest minting. */
const MEMORY_SECONDS = 600

/** The node's background minting, and how fast that really goes on a host that has other work. */
export class MeteredMinter {
  readonly #mint: Minter['mint']
  #searches = 0
  #countedTo = 0
  #seconds = 0
  #tries = 0

  constructor(mint: Minter['mint']) {
    this.#mint = mint
  }

  /** Hashes a second, of all its searches together. Nothing until it has minted. */
  get rate(): number | undefined {
    return this.#tries > 0 && this.#seconds > 0 ? this.#tries / this.#seconds : undefined
  }

  readonly mint: Mint = async (order, signal) => {
    if (this.#searches++ === 0) this.#countedTo = performance.now()
    try {
      return await this.#mint(order, signal, (tries) => this.#count(tries))
    } finally {
      this.#searches--
    }
  }

  #count(tries: number): void {
    const now = performance.now()
    const kept = this.#seconds > MEMORY_SECONDS ? 0.5 : 1
    this.#seconds = kept * this.#seconds + (now - this.#countedTo) / 1000
    this.#tries = kept * this.#tries + tries
    this.#countedTo = now
  }
}
