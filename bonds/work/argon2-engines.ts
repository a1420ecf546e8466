import { argon2id } from 'hash-wasm'
import { leadingZeroBits } from './work.ts'

/** Argon2id (RFC 9106, version 0x13) at the one cost below. The salt has 8 bytes or more, the result 4. */
export type Argon2id = (
  password: string | Uint8Array,
  salt: Uint8Array,
  length: number,
) => Promise<Uint8Array>

const MEMORY_KIB = 16 * 1024
const PASSES = 3
const LANES = 1

/** Runs anywhere, and holds up the calling thread while it does. */
export const portableArgon2id: Argon2id = (password, salt, hashLength) =>
  argon2id({
    password,
    salt,
    hashLength,
    memorySize: MEMORY_KIB,
    iterations: PASSES,
    parallelism: LANES,
    outputType: 'binary',
  })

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
  const cost = { memoryCost: MEMORY_KIB, timeCost: PASSES, parallelism: LANES }
  return {
    pooled: (password, salt, outputLen) => native.hashRaw(password, { ...cost, salt, outputLen }),
    blocking: async (password, salt, outputLen) => native.hashRawSync(password, { ...cost, salt, outputLen }),
  }
}

/** The stamp has its own random field, so the salt only keeps this use of Argon2id apart from others. */
const STAMP_SALT = new TextEncoder().encode('poebond/1/stamp')
const STAMP_HASH_BYTES = 32

/** How many zero bits a stamp's Argon2id hash begins with. */
export async function stampBits(engine: Argon2id, stamp: string): Promise<number> {
  return leadingZeroBits(await engine(stamp, STAMP_SALT, STAMP_HASH_BYTES))
}
