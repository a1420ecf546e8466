import { randomBytes } from 'node:crypto'

const POOL_BYTES = 4096

let pool = Buffer.alloc(0)

/** Secure random bytes. They are fetched in bulk, since a call costs far more than the few bytes that most take. */
export function random(length: number): Uint8Array {
  if (length > pool.length) pool = randomBytes(Math.max(length, POOL_BYTES))
  const taken = Buffer.from(pool.subarray(0, length))
  pool = pool.subarray(length)
  return taken
}
