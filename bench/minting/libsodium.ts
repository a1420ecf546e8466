import { spawnSync } from 'node:child_process'
import { COST } from '../../bonds/work/argon2-portable.ts'

/** libsodium's Argon2id always has one lane and a salt of 16 bytes. `sodium_init` chooses its fastest code. */
const SCRIPT = `
import ctypes, ctypes.util, sys, time
sodium = ctypes.CDLL(ctypes.util.find_library('sodium'))
assert sodium.sodium_init() == 0
size = ctypes.c_uint64
digest, tries = ctypes.create_string_buffer(32), 0
start, end = time.process_time(), time.monotonic() + float(sys.argv[1])
while time.monotonic() < end:
    text = b'%064d' % tries
    assert sodium.crypto_pwhash(digest, size(32), text, size(len(text)), bytes(16), size(${COST.passes}),
                                size(${1024 * COST.kibibytes}), sodium.crypto_pwhash_alg_argon2id13()) == 0
    tries += 1
print(tries / (time.process_time() - start))`

/** The hashes a second of the system's libsodium at our cost, by processor time. */
export function libsodiumRate(seconds: number): number {
  const { stdout, stderr, status } = spawnSync('python3', ['-c', SCRIPT, String(seconds)], {
    encoding: 'utf8',
  })
  if (status !== 0) throw new Error(`This benchmark needs python3 and libsodium. ${stderr ?? ''}`)
  return Number(stdout)
}
