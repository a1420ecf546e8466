/**
 * The kernel's inner loop: the last rounds of one SHA-1 block, applied to many states.
 *
 * Memory holds the block's addends (see `schedule`), then the states in groups. A group is `STREAMS` sets of
 * six vectors, with one state to a lane: the five working variables, and the first word of the chaining value.
 */
import { ROUNDS } from './rounds.ts'
import {
  assemble,
  type Code,
  control,
  I32,
  i32,
  i32x4,
  LANES,
  local,
  V128,
  VECTOR_BYTES,
  v128,
} from './wasm.ts'

/** The counter is word 13 of the block, so the rounds before this are the same for every counter. */
export const FIRST_ROUND = 13
/** As many states as leave room to spare in a 32 KiB first-level cache. */
export const STATES = 1024
/** Each round waits for the one before, so a second stream is nearly free. A third outgrows x86's registers. */
const STREAMS = 2
export const GROUP_STATES = STREAMS * LANES

const CHAINING_WORD = 5
const STREAM_BYTES = 6 * VECTOR_BYTES
const GROUP_BYTES = STREAMS * STREAM_BYTES
const SCRATCH = 4 * ROUNDS
const FIRST_GROUP = SCRATCH + STREAMS * VECTOR_BYTES

/** Where one of a state's six words belongs in memory. */
export function addressOf(state: number, word: number): number {
  return FIRST_GROUP + Math.floor(state / LANES) * STREAM_BYTES + word * VECTOR_BYTES + 4 * (state % LANES)
}

/** Finds the first group with a hash whose first word is at most `limit`. Returns its first state, or -1. */
export type Scan = (limit: number) => number

// The function's parameter and locals, by number.
const LIMIT = 0
const STATE = 1
const GROUP = 2
const ADDEND = 3
const FIRST_VARIABLE = 4

/** The locals that hold one stream's working variables. */
type Variables = readonly [a: number, b: number, c: number, d: number, e: number]

const { get, set } = local
const { constant } = i32
const { add } = i32x4

export function scanModule(): Uint8Array {
  const streams = Array.from({ length: STREAMS }, (_, stream) => stream)
  const rounds = Array.from({ length: ROUNDS - FIRST_ROUND }, (_, index) => FIRST_ROUND + index)
  const group = [
    streams.map(loadState),
    rounds.map((t) => [
      set(ADDEND, v128.loadSplat(constant(0), 4 * t)),
      streams.map((stream) => round(stream, t)),
    ]),
    streams.map((stream) => control.returnIf(meetsLimit(stream), get(STATE))),
    set(GROUP, i32.add(get(GROUP), constant(GROUP_BYTES))),
    set(STATE, i32.add(get(STATE), constant(GROUP_STATES))),
  ]
  return assemble({
    name: 'scan',
    parameters: [I32],
    locals: [I32, I32, V128, ...Array<number>(5 * STREAMS).fill(V128)],
    result: I32,
    body: [control.doWhile(group, i32.lessThan(get(STATE), constant(STATES))), constant(-1)],
  })
}

/** Instead of moving values from one variable to the next, each round renames the locals. */
function variablesAt(stream: number, t: number): Variables {
  const name = (index: number) => FIRST_VARIABLE + 5 * stream + ((index + ROUNDS - t) % 5)
  return [name(0), name(1), name(2), name(3), name(4)]
}

function loadWord(stream: number, word: number): Code {
  return v128.load(get(GROUP), addressOf(stream * LANES, word))
}

function loadState(stream: number): Code {
  return variablesAt(stream, FIRST_ROUND).map((variable, word) => set(variable, loadWord(stream, word)))
}

function round(stream: number, t: number): Code {
  const [a, b, c, d, e] = variablesAt(stream, t)
  // `a` is the last to be ready, so it is added last.
  const early = add(add(get(e), get(ADDEND)), mix(t, get(b), get(c), get(d)))
  return [
    set(e, add(early, rotate(get(a), 5))),
    set(b, rotate(get(b), 30)),
    // Nothing reads this. A store keeps its place, so V8 cannot hoist every load and run out of registers.
    v128.store(constant(0), SCRATCH + stream * VECTOR_BYTES, get(e)),
  ]
}

function mix(t: number, b: Code, c: Code, d: Code): Code {
  if (t < 20) return v128.select(c, d, b)
  // Where c and d differ, b decides the majority.
  if (40 <= t && t < 60) return v128.select(b, c, v128.xor(c, d))
  return v128.xor(b, v128.xor(c, d))
}

function rotate(value: Code, bits: number): Code {
  return v128.or(i32x4.shiftLeft(value, constant(bits)), i32x4.shiftRight(value, constant(32 - bits)))
}

function meetsLimit(stream: number): Code {
  const [a] = variablesAt(stream, ROUNDS)
  const firstWord = add(get(a), loadWord(stream, CHAINING_WORD))
  return v128.anyTrue(i32x4.atMost(firstWord, i32x4.splat(get(LIMIT))))
}
