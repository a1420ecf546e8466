import { argon2id } from 'hash-wasm'
import { leadingZeroBits } from './work.ts'

/** Argon2id (RFC 9106, version 0x13) at the one cost below. The salt has 8 bytes or more, the result 4. */
export type Argon2id = (
  password: string | Uint8Array,
  salt: Uint8Array,
  length: number,
) => Promise<Uint8Array>

export const COST = { kibibytes: 16 * 1024, passes: 3, lanes: 1 } as const

/** Runs anywhere, a browser included, and holds up the calling thread while it does. */
export const portableArgon2id: Argon2id = (password, salt, hashLength) =>
  argon2id({
    password,
    salt,
    hashLength,
    memorySize: COST.kibibytes,
    iterations: COST.passes,
    parallelism: COST.lanes,
    outputType: 'binary',
  })

/** The stamp has its own random field, so the salt only keeps this use of Argon2id apart from others. */
const STAMP_SALT = new TextEncoder().encode('poebond/1/stamp')
const STAMP_HASH_BYTES = 32

/** How many zero bits a stamp's Argon2id hash begins with. */
export async function stampBits(engine: Argon2id, stamp: string): Promise<number> {
  return leadingZeroBits(await engine(stamp, STAMP_SALT, STAMP_HASH_BYTES))
}
