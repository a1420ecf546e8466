/** The SHA-1 kernel in WebAssembly SIMD. It is written when first needed, with no compiler. */
import type { Kernel } from './kernel.ts'
import { type Language, MEMORY_BYTES, programIn, STATES, type VectorShape } from './program.ts'
import { type Code, control, I32, i32, i32x4, instantiate, local, V128, v128 } from './wasm.ts'

/** A second stream is nearly free. A third outgrows x86's registers. */
const SHAPE: VectorShape = { lanes: 4, streams: 2 }
const GROUP_STATES = SHAPE.lanes * SHAPE.streams
/** Room for the vector that `pin` stores. */
const PIN_BYTES = 16

// The function's parameter and locals, by number.
const LIMIT = 0
const STATE = 1
const OFFSET = 2
const FIRST_VARIABLE = 3

const { get, set } = local
const { constant } = i32

const WASM: Language<Code> = {
  get: (variable) => get(FIRST_VARIABLE + variable),
  set: (variable, value) => set(FIRST_VARIABLE + variable, value),
  load: (address) => v128.load(get(OFFSET), address),
  splat: (address) => v128.loadSplat(constant(0), address),
  add: i32x4.add,
  xor: v128.xor,
  select: (mask, ones, zeros) => v128.select(ones, zeros, mask),
  rotate: (value, bits) =>
    v128.or(i32x4.shiftLeft(value, constant(bits)), i32x4.shiftRight(value, constant(32 - bits))),
  // Nothing reads this. A store keeps its place, so V8 cannot hoist every load and run out of registers.
  pin: (variable) => v128.store(constant(0), MEMORY_BYTES, WASM.get(variable)),
}

let loaded: Promise<Kernel | undefined> | undefined

/** Resolves to nothing where there is no SIMD. */
export function portableKernel(): Promise<Kernel | undefined> {
  loaded ??= load()
  return loaded
}

async function load(): Promise<Kernel | undefined> {
  const { variables, statements, firstWords } = programIn(WASM, SHAPE)
  const group = [
    statements,
    firstWords.map((words) =>
      control.returnIf(v128.anyTrue(i32x4.atMost(words, i32x4.splat(get(LIMIT)))), get(STATE)),
    ),
    set(OFFSET, i32.add(get(OFFSET), constant(4 * GROUP_STATES))),
    set(STATE, i32.add(get(STATE), constant(GROUP_STATES))),
  ]
  const scan = {
    parameters: [I32],
    locals: [I32, I32, ...Array<number>(variables).fill(V128)],
    results: [I32],
    body: [control.doWhile(group, i32.lessThan(get(STATE), constant(STATES))), constant(-1)],
  }
  const wasm = await instantiate<Kernel['scan']>(scan, MEMORY_BYTES + PIN_BYTES)
  if (!wasm) return undefined
  return { name: 'wasm', groupStates: GROUP_STATES, memory: new DataView(wasm.memory.buffer), scan: wasm.run }
}
