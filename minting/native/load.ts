import { messageOf } from '../../base/fault.ts'
import type { Kernel } from '../kernel/kernel.ts'
import { MEMORY_BYTES } from '../kernel/layout.ts'
import { ADDON_FOLDER, addonsIn, findAddon, LOCAL_SETS } from './addon-file.ts'
import { passesSelfTest } from './self-test.ts'
import type { Addon } from './source.ts'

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
