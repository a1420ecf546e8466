import { DIGIT_BITS, digitCode, randomDigits } from '../digits.ts'
import { BLOCK_BYTES } from './rounds.ts'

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
