/** SHA-1 (FIPS 180-4 section 6.1.2) a piece at a time, for what the kernel computes once and uses often. */

export type State = readonly [a: number, b: number, c: number, d: number, e: number]

export const INITIAL_STATE: State = [0x67452301, 0xefcdab89 | 0, 0x98badcfe | 0, 0x10325476, 0xc3d2e1f0 | 0]
export const BLOCK_BYTES = 64
export const ROUNDS = 80

const CONSTANTS = Int32Array.from({ length: ROUNDS }, (_, t) => constant(t))

const words = new Int32Array(ROUNDS)

/** Writes what each round adds for the block at `offset`: its word of the message schedule, plus its constant. */
export function schedule(message: DataView, offset: number, addends: DataView): void {
  // This runs for every row, and V8 reads a local faster than a module's variable.
  const w = words
  const k = CONSTANTS
  for (let t = 0; t < ROUNDS; t++) {
    const word =
      t < 16
        ? message.getInt32(offset + 4 * t)
        : rotate((w[t - 3] ?? 0) ^ (w[t - 8] ?? 0) ^ (w[t - 14] ?? 0) ^ (w[t - 16] ?? 0), 1)
    w[t] = word
    addends.setInt32(4 * t, (word + (k[t] ?? 0)) | 0, true)
  }
}

/** The state after the first `count` rounds of a block. */
export function advance(state: State, addends: DataView, count: number): State {
  let [a, b, c, d, e] = state
  for (let t = 0; t < count; t++) {
    const next = (rotate(a, 5) + mix(t, b, c, d) + e + addends.getInt32(4 * t, true)) | 0
    e = d
    d = c
    c = rotate(b, 30)
    b = a
    a = next
  }
  return [a, b, c, d, e]
}

/** The state after a whole block. */
export function compress(state: State, addends: DataView): State {
  const [a, b, c, d, e] = advance(state, addends, ROUNDS)
  return [(a + state[0]) | 0, (b + state[1]) | 0, (c + state[2]) | 0, (d + state[3]) | 0, (e + state[4]) | 0]
}

function constant(t: number): number {
  if (t < 20) return 0x5a827999
  if (t < 40) return 0x6ed9eba1
  return t < 60 ? 0x8f1bbcdc | 0 : 0xca62c1d6 | 0
}

function mix(t: number, b: number, c: number, d: number): number {
  if (t < 20) return (b & c) | (~b & d)
  if (40 <= t && t < 60) return (b & c) | (b & d) | (c & d)
  return b ^ c ^ d
}

function rotate(value: number, bits: number): number {
  return (value << bits) | (value >>> (32 - bits))
}
