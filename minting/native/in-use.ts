import type { Kernel } from '../kernel/kernel.ts'
import { portableKernel } from '../kernel/portable.ts'
import { loadNativeKernel, type NativeChoice } from './load.ts'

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
