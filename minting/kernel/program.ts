/** Every kernel's inner loop, in no particular language: the last rounds of one SHA-1 block, for a group of states. */
import { ROUNDS } from './rounds.ts'

// A kernel's memory: the last block's addends (see `schedule`), then six arrays with a word for each state. Five are the
// working variables, and the last is the first word of the chaining value. So a vector of any width loads neighbours.

/** The counter is word 13 of the block, so the rounds before this are the same for every counter. */
export const COUNTER_ROUND = 13
/** As many states as leave room to spare in a 32 KiB first-level cache. */
export const STATES = 1024
export const CHAINING_WORD = 5

/** With a cache line to spare, so that the six words of a state do not compete for one set of the cache. */
const ARRAY_BYTES = 4 * STATES + 64

/** Where one of a state's six words belongs. */
export function addressOf(state: number, word: number): number {
  return 4 * ROUNDS + word * ARRAY_BYTES + 4 * state
}

export const MEMORY_BYTES = addressOf(0, CHAINING_WORD + 1)

/** A vector has a state in each lane. Each round waits for the one before, so several streams of vectors take turns. */
export interface VectorShape {
  readonly lanes: number
  readonly streams: number
}

/** How a language writes expressions and statements on vectors of 32-bit words. Variables are numbered from 0. */
export interface Language<Text> {
  get(variable: number): Text
  set(variable: number, value: Text): Text
  /** The vector at this address, moved on to the present group. */
  load(address: number): Text
  /** The word at this address, in every lane. */
  splat(address: number): Text
  add(a: Text, b: Text): Text
  xor(a: Text, b: Text): Text
  /** The bits of `ones` where the mask has ones, and of `zeros` elsewhere. */
  select(mask: Text, ones: Text, zeros: Text): Text
  rotate(value: Text, bits: number): Text
  /** A statement that keeps the compiler from rearranging the work on either side of this variable's value. */
  pin(variable: number): Text
}

interface Program<Text> {
  readonly variables: number
  readonly statements: readonly Text[]
  /** Each stream's first words of its hashes, once the statements have run. */
  readonly firstWords: readonly Text[]
}

type Variables = readonly [a: number, b: number, c: number, d: number, e: number]

const ADDEND = 0

export function programIn<Text>(language: Language<Text>, shape: VectorShape): Program<Text> {
  const { get, set, load, splat, add, xor, select, rotate, pin } = language
  const streams = Array.from({ length: shape.streams }, (_, stream) => stream)
  const loadWord = (stream: number, word: number) => load(addressOf(stream * shape.lanes, word))

  /** The states have been through the counter's round, but for its addend. */
  function start(stream: number): Text[] {
    const variables = variablesAt(stream, COUNTER_ROUND + 1)
    const [a] = variables
    return [
      ...variables.map((variable, word) => set(variable, loadWord(stream, word))),
      set(a, add(get(a), get(ADDEND))),
    ]
  }

  function round(stream: number, t: number): Text[] {
    const [a, b, c, d, e] = variablesAt(stream, t)
    // `a` is the last to be ready, so it is added last.
    const early = add(add(get(e), get(ADDEND)), mix(t, get(b), get(c), get(d)))
    return [set(e, add(early, rotate(get(a), 5))), set(b, rotate(get(b), 30)), pin(e)]
  }

  function mix(t: number, b: Text, c: Text, d: Text): Text {
    if (t < 20) return select(b, c, d)
    // Where c and d differ, b decides the majority.
    if (40 <= t && t < 60) return select(xor(c, d), b, c)
    return xor(b, xor(c, d))
  }

  const statements: Text[] = []
  for (let t = COUNTER_ROUND; t < ROUNDS; t++) {
    statements.push(set(ADDEND, splat(4 * t)))
    for (const stream of streams) statements.push(...(t === COUNTER_ROUND ? start(stream) : round(stream, t)))
  }
  return {
    variables: 1 + 5 * shape.streams,
    statements,
    firstWords: streams.map((stream) =>
      add(get(variablesAt(stream, ROUNDS)[0]), loadWord(stream, CHAINING_WORD)),
    ),
  }
}

/** Instead of moving values from one variable to the next, each round renames them. */
function variablesAt(stream: number, t: number): Variables {
  const name = (index: number) => 1 + 5 * stream + ((index + ROUNDS - t) % 5)
  return [name(0), name(1), name(2), name(3), name(4)]
}
