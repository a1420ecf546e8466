import { type Argon2id, COST } from './argon2-portable.ts'

export interface NativeArgon2id {
  /** Computes on libuv's thread pool. */
  readonly pooled: Argon2id
  /** Computes on the calling thread, and so at that thread's priority. */
  readonly blocking: Argon2id
}

/** Several times faster than the portable one, where the optional package has a build for this machine. */
export async function loadNativeArgon2id(): Promise<NativeArgon2id | undefined> {
  const native = await import('@node-rs/argon2').catch(() => undefined)
  if (!native) return undefined
  // The package's defaults are Argon2id and version 0x13.
  const cost = { memoryCost: COST.kibibytes, timeCost: COST.passes, parallelism: COST.lanes }
  return {
    pooled: (password, salt, outputLen) => native.hashRaw(password, { ...cost, salt, outputLen }),
    blocking: async (password, salt, outputLen) => native.hashRawSync(password, { ...cost, salt, outputLen }),
  }
}
