import { loadNativeArgon2id } from './argon2-native.ts'
import { type Argon2id, stampBits } from './argon2-portable.ts'
import { Guard } from './guard.ts'
import { Thread } from './thread.ts'
import type { Work } from './work.ts'

let engine: Promise<Argon2id> | undefined

async function loadEngine(): Promise<Argon2id> {
  const native = await loadNativeArgon2id()
  if (native) return native.pooled
  const thread = new Thread<Parameters<Argon2id>, Uint8Array>('#argon2-worker')
  return (...inputs) => thread.ask(inputs)
}

/**
 * Argon2id with 16 MiB and 3 passes, off the calling thread. The password must not be empty. Put a `Guard`
 * before it wherever a stranger chooses the input.
 */
export const argon2id: Argon2id = async (password, salt, length) => {
  // The portable engine refuses this, and a result must not depend on which engine a node has.
  if (password.length === 0) throw new RangeError('Argon2id needs a password of one byte or more.')
  engine ??= loadEngine()
  return (await engine)(password, salt, length)
}

const guard = new Guard<number>()

/** Hashcash with a memory-hard hash, which leaves a GPU less of an advantage. */
export const argon2idWork: Work = {
  name: 'argon2id',
  zeroBits: (text) => guard.run(text, () => stampBits(argon2id, text)),
}
