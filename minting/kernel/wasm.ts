/**
 * Just enough of WebAssembly's binary format to write one function as nested expressions, and to load it.
 * The numbers are from chapter 5 of the WebAssembly Core Specification 2.0.
 */

/** Instructions in the order that the stack machine runs them: operands first. */
export type Code = number | readonly Code[]

export const I32 = 0x7f
export const I64 = 0x7e
export const V128 = 0x7b

const SIMD = 0xfd
const NO_RESULT = 0x40
const END = 0x0b
const PAGE_BYTES = 0x10000

/** LEB128. */
function unsigned(value: number): Code {
  return value < 0x80 ? value : [(value & 0x7f) | 0x80, unsigned(value >>> 7)]
}

function signed(value: number): Code {
  return -0x40 <= value && value < 0x40 ? value & 0x7f : [(value & 0x7f) | 0x80, signed(value >> 7)]
}

function operator(opcode: Code): (...operands: Code[]) => Code {
  return (...operands) => [operands, opcode]
}

function simd(opcode: number): Code {
  return [SIMD, unsigned(opcode)]
}

export const local = {
  get: (index: number): Code => [0x20, unsigned(index)],
  set: (index: number, value: Code): Code => [value, 0x21, unsigned(index)],
}

export const control = {
  doWhile: (body: Code, condition: Code): Code => [0x03, NO_RESULT, body, condition, 0x0d, 0, END],
  returnIf: (condition: Code, result: Code): Code => [condition, 0x04, NO_RESULT, result, 0x0f, END],
}

export const i32 = {
  constant: (value: number): Code => [0x41, signed(value)],
  lessThan: operator(0x49),
  add: operator(0x6a),
}

/** The byte after a load or a store is the base-2 logarithm of its alignment. */
export const i64 = {
  constant: (value: number): Code => [0x42, signed(value)],
  load: (at: Code, offset: number): Code => [at, 0x29, 3, unsigned(offset)],
  store: (at: Code, offset: number, value: Code): Code => [at, value, 0x37, 3, unsigned(offset)],
  add: operator(0x7c),
  multiply: operator(0x7e),
  xor: operator(0x85),
  shiftLeft: operator(0x86),
  rotateRight: operator(0x8a),
  /** Clears the upper 32 bits, by a conversion to 32 bits and back. */
  lowHalf: operator([0xa7, 0xad]),
}

export const v128 = {
  load: (at: Code, offset: number): Code => [at, simd(0), 4, unsigned(offset)],
  /** One word from memory, in every lane. */
  loadSplat: (at: Code, offset: number): Code => [at, simd(9), 2, unsigned(offset)],
  store: (at: Code, offset: number, value: Code): Code => [at, value, simd(11), 4, unsigned(offset)],
  or: operator(simd(80)),
  xor: operator(simd(81)),
  /** The first operand's bits where the third has ones, the second's elsewhere. */
  select: operator(simd(82)),
  anyTrue: operator(simd(83)),
}

export const i32x4 = {
  splat: operator(simd(17)),
  atMost: operator(simd(62)),
  shiftLeft: operator(simd(171)),
  shiftRight: operator(simd(173)),
  add: operator(simd(174)),
}

interface WasmFunction {
  /** Types. Parameters are numbered from 0, and locals go on from there. */
  readonly parameters: readonly number[]
  readonly locals: readonly number[]
  readonly results: readonly number[]
  readonly body: Code
}

export interface Exports<Run> {
  readonly run: Run
  readonly memory: { readonly buffer: ArrayBuffer }
}

/** TypeScript declares this only together with the DOM. */
declare const WebAssembly: {
  validate(module: Uint8Array): boolean
  instantiate<Run>(module: Uint8Array): Promise<{ instance: { exports: Exports<Run> } }>
}

/** The function, with a memory of its own. Resolves to nothing where there is no SIMD. */
export async function instantiate<Run>(
  source: WasmFunction,
  memoryBytes: number,
): Promise<Exports<Run> | undefined> {
  const module = assemble(source, Math.ceil(memoryBytes / PAGE_BYTES))
  if (!WebAssembly.validate(module)) return undefined
  return (await WebAssembly.instantiate<Run>(module)).instance.exports
}

function assemble({ parameters, locals, results, body }: WasmFunction, pages: number): Uint8Array {
  const sections = [
    { id: 1, entries: [[0x60, list(parameters), list(results)]] }, // types
    { id: 3, entries: [0] }, // each function's type
    { id: 5, entries: [[0x00, unsigned(pages)]] }, // memories
    { id: 7, entries: [exported('run', 0x00), exported('memory', 0x02)] },
    { id: 10, entries: [sized([list(locals.map((type) => [1, type])), body, END])] }, // code
  ]
  const magicAndVersion = [0x00, ascii('asm'), 1, 0, 0, 0]
  return Uint8Array.from(
    flatten([magicAndVersion, sections.map(({ id, entries }) => [id, sized(list(entries))])]),
  )
}

function exported(name: string, kind: number): Code {
  return [sized(ascii(name)), kind, 0]
}

function list(entries: readonly Code[]): Code {
  return [unsigned(entries.length), entries]
}

function sized(code: Code): Code {
  return list(flatten(code))
}

function ascii(text: string): Code {
  return [...new TextEncoder().encode(text)]
}

function flatten(code: Code, bytes: number[] = []): number[] {
  if (typeof code === 'number') bytes.push(code)
  else for (const part of code) flatten(part, bytes)
  return bytes
}
