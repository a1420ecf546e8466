/** Finds the compiled addon, tests its kernels, and says which one mints. */
import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { sha1 } from 'hash-wasm'
import { messageOf } from '../../base/fault.ts'
import { Grid, type Kernel, loadColumns, loadRow } from '../kernel/kernel.ts'
import { portableKernel } from '../kernel/portable.ts'
import { addressOf, CHAINING_WORD, MEMORY_BYTES, STATES } from '../kernel/program.ts'
import { type Addon, addonSource, INSTRUCTION_SETS } from './source.ts'

/** Where the compiled addon is kept. The package's `files` leave it out. */
export const ADDON_FOLDER = fileURLToPath(import.meta.resolve('#native-kernel'))

export const LOCAL_SETS = INSTRUCTION_SETS.filter(({ arch }) => arch === process.arch)

/** A damaged library can crash the process that loads it, and so can one of another version. Neither fits its name. */
export function addonName(binary: Uint8Array): string {
  const digest = createHash('sha256').update(process.platform).update(addonSource(LOCAL_SETS)).update(binary)
  return `${digest.digest('hex').slice(0, 32)}.node`
}

export function addonsIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => name.endsWith('.node'))
  } catch {
    return []
  }
}

/** The path of the addon that is whole and up to date, if there is one to be read. */
export function findAddon(folder: string): string | undefined {
  try {
    const name = addonsIn(folder).find((name) => name === addonName(readFileSync(join(folder, name))))
    return name && join(folder, name)
  } catch {
    return undefined
  }
}

/** The fastest native kernel that works here, or why there is none. */
export type NativeChoice =
  | { readonly state: 'ready'; readonly kernel: Kernel }
  | {
      readonly state: 'unsupported' | 'unbuilt' | 'broken'
      readonly kernel?: undefined
      readonly cause: string
    }

const UNSUPPORTED: NativeChoice = { state: 'unsupported', cause: 'there is no native kernel for this system' }

/** On Windows an addon must be linked against a library that does not come with Node. */
export const CAN_BE_BUILT = LOCAL_SETS.length > 0 && process.platform !== 'win32'

export async function loadNativeKernel(folder = ADDON_FOLDER): Promise<NativeChoice> {
  if (!CAN_BE_BUILT) return UNSUPPORTED
  const path = findAddon(folder)
  if (path) return loadAddon(path)
  return addonsIn(folder).length > 0
    ? { state: 'broken', cause: "the native kernel's file is damaged, unreadable or of another version" }
    : { state: 'unbuilt', cause: 'the native kernel is not built' }
}

export async function loadAddon(path: string): Promise<NativeChoice> {
  try {
    const kernels = kernelsIn(path)
    if (kernels.length === 0) return UNSUPPORTED
    for (const kernel of kernels) if (await passesSelfTest(kernel)) return { state: 'ready', kernel }
    return { state: 'broken', cause: 'the native kernel fails its self-test' }
  } catch (error) {
    return { state: 'broken', cause: `the native kernel does not load: ${messageOf(error)}` }
  }
}

/** Those that the running processor can execute, the fastest first. */
export function kernelsIn(path: string, sets = LOCAL_SETS): Kernel[] {
  const addon: { exports: Addon } = { exports: {} }
  process.dlopen(addon, path)
  return sets.flatMap(({ name, lanes, streams }) => {
    const scan = addon.exports[name]
    const memory = new DataView(new ArrayBuffer(MEMORY_BYTES))
    return scan ? { name, groupStates: lanes * streams, memory, scan: (limit) => scan(memory, limit) } : []
  })
}

const SELF_TEST_LIMIT = 0xfff

/**
 * Whether a kernel agrees with hash-wasm on all 32 bits, in every lane of its first and last groups. The verifier
 * would catch a kernel that finds false stamps, but not one that misses true ones.
 */
export async function passesSelfTest(kernel: Kernel): Promise<boolean> {
  const { memory, groupStates } = kernel
  // No hash in this row is within the limit.
  const grid = new Grid(new TextEncoder().encode('self-test:'), (count) => 'A'.repeat(count))
  loadColumns(memory, grid)
  loadRow(memory, grid, 0)
  for (const first of [0, STATES - groupStates]) {
    for (let state = first; state < first + groupStates; state++) {
      const firstWord = Number.parseInt((await sha1(grid.stampIn(state))).slice(0, 8), 16)
      // The chaining value is added last, so a change to it puts this one hash exactly at the limit.
      const address = addressOf(state, CHAINING_WORD)
      const chaining = memory.getInt32(address, true)
      memory.setInt32(address, chaining - firstWord + SELF_TEST_LIMIT, true)
      if (kernel.scan(SELF_TEST_LIMIT) !== first || kernel.scan(SELF_TEST_LIMIT - 1) !== -1) return false
      memory.setInt32(address, chaining, true)
    }
  }
  return true
}

export interface KernelInUse {
  /** Null where there is not even WebAssembly SIMD. */
  readonly kernel: Kernel['name'] | null
  readonly native: NativeChoice['state']
  readonly detail: string
}

const TITLES = { avx512: 'AVX-512', avx2: 'AVX2', neon: 'NEON', wasm: 'WebAssembly' }

const BUILD_ADVICE = 'With a C compiler, "poebond kernel build" makes minting faster.'

/** What a minting thread that started now would choose. */
export async function kernelInUse(folder?: string): Promise<KernelInUse> {
  const loaded = await loadNativeKernel(folder)
  const kernel = (loaded.kernel ?? (await portableKernel()))?.name ?? null
  const title = kernel ? `the ${TITLES[kernel]} kernel` : 'a plain loop'
  const why = loaded.state === 'ready' ? '' : `, since ${loaded.cause}`
  return { kernel, native: loaded.state, detail: `SHA-1 is minted by ${title}${why}` }
}

export function kernelInWords({ native, detail }: KernelInUse): string {
  return native === 'unbuilt' || native === 'broken' ? `${detail}. ${BUILD_ADVICE}` : `${detail}.`
}
