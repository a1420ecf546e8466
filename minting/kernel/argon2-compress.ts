/**
 * Argon2's compression function G in WebAssembly (RFC 9106, sections 3.5 and 3.6). SIMD combines whole blocks. The
 * permutation works on single 64-bit words, because WebAssembly cannot rotate a vector's words, and must shuffle
 * them before each multiplication.
 */
import {
  type Code,
  control,
  type Exports,
  I32,
  I64,
  i32,
  i64,
  instantiate,
  local,
  V128,
  v128,
} from './wasm.ts'

export const BLOCK_BYTES = 1024
/** A block is 8 rows of 8 cells, and a cell holds two 64-bit words. */
const CELL_BYTES = 16
const ROW_BYTES = 8 * CELL_BYTES

/** The function works in the first two blocks of memory. The rest is the caller's. */
export const SCRATCH_BYTES = 2 * BLOCK_BYTES
const PERMUTED = 0
const UNPERMUTED = BLOCK_BYTES

/** Stores G(x, y) XOR old in result. Each is the address of a block, and they need not differ. */
type Compress = (x: number, y: number, old: number, result: number) => void

// The function's parameters and locals, by number.
const [X, Y, OLD, RESULT, OFFSET, CELL, FIRST_WORD] = [0, 1, 2, 3, 4, 5, 6]
/** The permutation's words, v_0 to v_15. */
const WORDS = Array.from({ length: 16 }, (_, word) => word)

type Quartet = readonly [a: number, b: number, c: number, d: number]

/** The words of each GB, in pairs. Each step of one waits for the step before, so the two of a pair take turns. */
// biome-ignore format: a pair on each line
const QUARTETS: readonly (readonly Quartet[])[] = [
  [[0, 4, 8, 12], [1, 5, 9, 13]],
  [[2, 6, 10, 14], [3, 7, 11, 15]],
  [[0, 5, 10, 15], [1, 6, 11, 12]],
  [[2, 7, 8, 13], [3, 4, 9, 14]],
]

const { get, set } = local
const getWord = (word: number): Code => get(FIRST_WORD + word)
const setWord = (word: number, value: Code): Code => set(FIRST_WORD + word, value)

/** a = a + b + 2 * trunc(a) * trunc(b), and then d = (d XOR a) >>> bits. */
function step(a: number, b: number, d: number, bits: number): Code {
  const product = i64.multiply(i64.lowHalf(getWord(a)), i64.lowHalf(getWord(b)))
  return [
    setWord(a, i64.add(i64.add(getWord(a), getWord(b)), i64.shiftLeft(product, i64.constant(1)))),
    setWord(d, i64.rotateRight(i64.xor(getWord(d), getWord(a)), i64.constant(bits))),
  ]
}

/** GB. */
function mix(pair: readonly Quartet[]): Code {
  return [
    pair.map(([a, b, , d]) => step(a, b, d, 32)),
    pair.map(([, b, c, d]) => step(c, d, b, 24)),
    pair.map(([a, b, , d]) => step(a, b, d, 16)),
    pair.map(([, b, c, d]) => step(c, d, b, 63)),
  ]
}

/** Runs the body eight times, with OFFSET at each multiple of the stride. */
function eightTimes(stride: number, body: Code): Code {
  const next = set(OFFSET, i32.add(get(OFFSET), i32.constant(stride)))
  const hasMore = i32.lessThan(get(OFFSET), i32.constant(8 * stride))
  return [set(OFFSET, i32.constant(0)), control.doWhile([body, next], hasMore)]
}

/** P, on the eight cells that begin at OFFSET and lie this far apart. */
function permute(cellStride: number): Code {
  const addressOf = (word: number) => PERMUTED + (word >> 1) * cellStride + 8 * (word & 1)
  return [
    WORDS.map((word) => setWord(word, i64.load(get(OFFSET), addressOf(word)))),
    QUARTETS.map(mix),
    WORDS.map((word) => i64.store(get(OFFSET), addressOf(word), getWord(word))),
  ]
}

/** The body is given a cell's place in the row that begins at OFFSET. */
function forEachCell(body: (at: number) => Code): Code {
  const row = Array.from({ length: 8 }, (_, cell) => body(cell * CELL_BYTES))
  return eightTimes(ROW_BYTES, row)
}

function compression(): Code {
  const { load, store, xor } = v128
  const rowOf = (block: number) => i32.add(get(block), get(OFFSET))
  return [
    forEachCell((at) => [
      set(CELL, xor(load(rowOf(X), at), load(rowOf(Y), at))),
      store(get(OFFSET), PERMUTED + at, get(CELL)),
      store(get(OFFSET), UNPERMUTED + at, xor(get(CELL), load(rowOf(OLD), at))),
    ]),
    eightTimes(ROW_BYTES, permute(CELL_BYTES)),
    eightTimes(CELL_BYTES, permute(ROW_BYTES)),
    forEachCell((at) =>
      store(rowOf(RESULT), at, xor(load(get(OFFSET), PERMUTED + at), load(get(OFFSET), UNPERMUTED + at))),
    ),
  ]
}

/** Resolves to nothing where there is no SIMD. */
export function loadCompress(memoryBytes: number): Promise<Exports<Compress> | undefined> {
  const parameters = [I32, I32, I32, I32]
  const locals = [I32, V128, ...WORDS.map(() => I64)]
  return instantiate<Compress>({ parameters, locals, results: [], body: compression() }, memoryBytes)
}
