import { type Grid, ROWS } from './grid.ts'
import { addressOf, FIRST_ROUND, GROUP_STATES, type Scan, STATES, scanModule } from './program.ts'
import { advance, BLOCK_BYTES, compress, INITIAL_STATE, ROUNDS, schedule } from './rounds.ts'

interface Exports {
  readonly scan: Scan
  readonly memory: { readonly buffer: ArrayBuffer }
}

/** TypeScript declares this only together with the DOM. */
declare const WebAssembly: {
  validate(module: Uint8Array): boolean
  instantiate(module: Uint8Array): Promise<{ instance: { exports: Exports } }>
}

/** The kernel looks at the first word of a hash alone. Bits past it are left to the verifier. */
export const SCREENED_BITS = 32

export interface Sweep {
  /** None, or a few stamps of which at least one passed the screen. */
  readonly candidates: readonly string[]
  readonly tries: number
}

/** Searches for SHA-1 stamps with WebAssembly SIMD. */
export class Kernel {
  readonly #scan: Scan
  /** It begins with the last block's addends. */
  readonly #memory: DataView

  /** Resolves to nothing where there is no SIMD. */
  static async load(): Promise<Kernel | undefined> {
    const module = scanModule()
    if (!WebAssembly.validate(module)) return undefined
    return new Kernel((await WebAssembly.instantiate(module)).instance.exports)
  }

  private constructor({ scan, memory }: Exports) {
    this.#scan = scan
    this.#memory = new DataView(memory.buffer)
  }

  /** Goes through the grid's rows, at least one, until a hash passes or `performance.now()` reaches the deadline. */
  sweep(grid: Grid, bits: number, deadline: number): Sweep {
    this.#loadColumns(grid)
    const limit = 2 ** (SCREENED_BITS - Math.min(bits, SCREENED_BITS)) - 1
    let row = 0
    do {
      grid.selectRow(row)
      schedule(grid.message, grid.lastBlock, this.#memory)
      const first = this.#scan(limit)
      if (first >= 0) {
        const candidates = Array.from({ length: GROUP_STATES }, (_, index) => grid.stampIn(first + index))
        return { candidates, tries: row * STATES + first + GROUP_STATES }
      }
      row++
    } while (row < ROWS && performance.now() < deadline)
    return { candidates: [], tries: row * STATES }
  }

  /** Takes each column's hash as far as it can go without knowing the row. */
  #loadColumns(grid: Grid): void {
    const addends = new DataView(new ArrayBuffer(4 * ROUNDS))
    const columnBlock = grid.lastBlock - BLOCK_BYTES
    let shared = INITIAL_STATE
    for (let offset = 0; offset < columnBlock; offset += BLOCK_BYTES) {
      schedule(grid.message, offset, addends)
      shared = compress(shared, addends)
    }
    schedule(grid.message, grid.lastBlock, this.#memory)
    for (let column = 0; column < STATES; column++) {
      grid.selectColumn(column)
      schedule(grid.message, columnBlock, addends)
      const chaining = compress(shared, addends)
      const words = [...advance(chaining, this.#memory, FIRST_ROUND), chaining[0]]
      words.forEach((word, index) => {
        this.#memory.setInt32(addressOf(column, index), word, true)
      })
    }
  }
}
