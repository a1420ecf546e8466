import { addressOf, CHAINING_WORD, COUNTER_ROUND, STATES } from './program.ts'
import { advance, BLOCK_BYTES, compress, INITIAL_STATE, ROUNDS, schedule } from './rounds.ts'

/** The characters that the reference tool allows in a stamp's last two fields. */
const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'

const DIGIT_BITS = 6

/** The character code for the lowest six bits of a number. */
function digitCode(value: number): number {
  return DIGITS.charCodeAt(value & 63)
}

export function randomDigits(count: number): string {
  return String.fromCharCode(...crypto.getRandomValues(new Uint8Array(count)).map(digitCode))
}

const COLUMN_DIGITS = 2
const ROW_DIGITS = 3
export const ROWS = 2 ** (DIGIT_BITS * ROW_DIGITS)
/** SHA-1's padding takes nine bytes or more, so this is the most text that a last block can hold. */
const TAIL_BYTES = BLOCK_BYTES - 9

/**
 * Candidates for a stamp, which differ in two places: the column just before SHA-1's last block, and the row
 * as late in that block as can be.
 *
 *     1:bits:date:resource:extension:random…CC | random…:RRR
 *
 * So a column has one state on entering the last block, and a row has one message schedule. Each is computed
 * once, and a cell costs only the rounds that bring the two together.
 */
export class Grid {
  /** The selected candidate, with SHA-1's padding. */
  readonly message: DataView
  /** The offset of the last block. */
  readonly lastBlock: number
  readonly #text: Uint8Array

  /** The length of every candidate after a prefix of this many bytes. */
  static stampBytes(prefixBytes: number): number {
    return Math.ceil((prefixBytes + COLUMN_DIGITS) / BLOCK_BYTES) * BLOCK_BYTES + TAIL_BYTES
  }

  /** `prefix` runs up to the random field. */
  constructor(prefix: Uint8Array, digits = randomDigits) {
    const length = Grid.stampBytes(prefix.length)
    const random = digits(length - prefix.length - ROW_DIGITS - 1)
    this.lastBlock = length - TAIL_BYTES
    const padded = new Uint8Array(this.lastBlock + BLOCK_BYTES)
    padded.set(prefix)
    padded.set(new TextEncoder().encode(`${random}:`), prefix.length)
    this.#text = padded.subarray(0, length)
    this.message = new DataView(padded.buffer)
    this.message.setUint8(length, 0x80)
    this.message.setUint32(padded.length - 4, 8 * length)
  }

  selectColumn(column: number): void {
    this.#write(column, COLUMN_DIGITS, this.lastBlock)
  }

  selectRow(row: number): void {
    this.#write(row, ROW_DIGITS, this.#text.length)
  }

  /** This column's candidate in the selected row. */
  stampIn(column: number): string {
    this.selectColumn(column)
    return new TextDecoder().decode(this.#text)
  }

  #write(value: number, digits: number, end: number): void {
    for (let place = 0; place < digits; place++) {
      this.#text[end - 1 - place] = digitCode(value >> (DIGIT_BITS * place))
    }
  }
}

/** The program, made ready for this processor. */
export interface Kernel {
  readonly name: 'wasm' | 'avx2' | 'avx512' | 'neon'
  /** How many states go through at a time. */
  readonly groupStates: number
  readonly memory: DataView
  /** Finds the first group with a hash whose first word is at most `limit`. Returns its first state, or -1. */
  scan(limit: number): number
}

/** A kernel looks at the first word of a hash alone. Bits past it are left to the verifier. */
export const SCREENED_BITS = 32

export interface Sweep {
  /** None, or a few stamps of which at least one passed the screen. */
  readonly candidates: readonly string[]
  readonly tries: number
}

/** A grid whose columns are in a kernel's memory, and its next row. */
interface Place {
  readonly prefix: string
  readonly grid: Grid
  readonly row: number
}

/** Loading columns takes a millisecond, which on a busy machine is much of what a thread gets of a slice. */
const interrupted = new WeakMap<Kernel, Place>()

/**
 * Goes through a grid's rows, at least one, until a hash passes or `performance.now()` reaches the deadline. It goes
 * on from the last sweep if that had the same prefix and only ran out of time.
 */
export function sweep(kernel: Kernel, prefix: string, bits: number, deadline: number): Sweep {
  const { memory, groupStates } = kernel
  const last = interrupted.get(kernel)
  interrupted.delete(kernel)
  const { grid, row: firstRow } = last?.prefix === prefix ? last : begin(memory, prefix)
  const limit = 2 ** (SCREENED_BITS - Math.min(bits, SCREENED_BITS)) - 1
  let row = firstRow
  do {
    loadRow(memory, grid, row)
    const first = kernel.scan(limit)
    if (first >= 0) {
      const candidates = Array.from({ length: groupStates }, (_, index) => grid.stampIn(first + index))
      return { candidates, tries: (row - firstRow) * STATES + first + groupStates }
    }
    row++
  } while (row < ROWS && performance.now() < deadline)
  if (row < ROWS) interrupted.set(kernel, { prefix, grid, row })
  return { candidates: [], tries: (row - firstRow) * STATES }
}

function begin(memory: DataView, prefix: string): Place {
  const grid = new Grid(new TextEncoder().encode(prefix))
  loadColumns(memory, grid)
  return { prefix, grid, row: 0 }
}

export function loadRow(memory: DataView, grid: Grid, row: number): void {
  grid.selectRow(row)
  schedule(grid.message, grid.lastBlock, memory)
}

/** Takes each column's hash as far as it can go without knowing the row. */
export function loadColumns(memory: DataView, grid: Grid): void {
  const addends = new DataView(new ArrayBuffer(4 * ROUNDS))
  const columnBlock = grid.lastBlock - BLOCK_BYTES
  let shared = INITIAL_STATE
  for (let offset = 0; offset < columnBlock; offset += BLOCK_BYTES) {
    schedule(grid.message, offset, addends)
    shared = compress(shared, addends)
  }
  schedule(grid.message, grid.lastBlock, memory)
  // A round only adds its addend to its result, so the kernel can add the counter's later.
  memory.setInt32(4 * COUNTER_ROUND, 0)
  for (let column = 0; column < STATES; column++) {
    grid.selectColumn(column)
    schedule(grid.message, columnBlock, addends)
    const chaining = compress(shared, addends)
    advance(chaining, memory, COUNTER_ROUND + 1).forEach((value, word) => {
      memory.setInt32(addressOf(column, word), value, true)
    })
    memory.setInt32(addressOf(column, CHAINING_WORD), chaining[0], true)
  }
}
