/**
 * Argon2id for the search (RFC 9106, section 3), with one lane and one memory for all tries. It wipes nothing, so
 * it is not for secrets.
 */
import { createBLAKE2b, type IHasher } from 'hash-wasm'
import { type Argon2id, COST } from '../../bonds/work/argon2-portable.ts'
import { BLOCK_BYTES, loadCompress, SCRATCH_BYTES } from './argon2-compress.ts'

const VERSION = 0x13
const ARGON2ID = 2
const BLOCKS = COST.kibibytes
const SLICE_BLOCKS = BLOCKS / 4
const DIGEST_BYTES = 64

// Addresses in the kernel's memory. Nothing writes to the block at ZERO.
const ZERO = SCRATCH_BYTES
const COUNTER = ZERO + BLOCK_BYTES
/** Eight bytes for each block in the first half of the first pass, where the password does not choose references. */
const FIXED_CHOICES = COUNTER + BLOCK_BYTES
const FIXED_BLOCKS = 2 * SLICE_BLOCKS
const LANE = FIXED_CHOICES + 8 * FIXED_BLOCKS

const addressOf = (block: number): number => LANE + (block % BLOCKS) * BLOCK_BYTES

let loaded: Promise<Argon2id | undefined> | undefined

/** Resolves to nothing where there is no SIMD. Its hashes have at most 64 bytes. */
export function argon2idKernel(): Promise<Argon2id | undefined> {
  loaded ??= load()
  return loaded
}

async function load(): Promise<Argon2id | undefined> {
  const wasm = await loadCompress(LANE + BLOCKS * BLOCK_BYTES)
  if (!wasm) return undefined
  const compress = wasm.run
  const bytes = new Uint8Array(wasm.memory.buffer)
  const words = new DataView(wasm.memory.buffer)
  const blake2b = await createBLAKE2b(8 * DIGEST_BYTES)
  /** BLAKE2b's length is part of its state, so each length of hash needs a hasher of its own. */
  const finishers = new Map([[DIGEST_BYTES, blake2b]])

  /** Section 3.4.1.2. These are the same for every try. */
  function writeFixedChoices(): void {
    let address = FIXED_CHOICES
    for (const slice of [0, 1]) {
      for (let counter = 1; counter <= (8 * SLICE_BLOCKS) / BLOCK_BYTES; counter++) {
        // The first two are the pass and the lane.
        const fields = [0, 0, slice, BLOCKS, COST.passes, ARGON2ID, counter]
        for (const [index, field] of fields.entries()) words.setUint32(COUNTER + 8 * index, field, true)
        compress(ZERO, COUNTER, ZERO, address)
        compress(ZERO, address, ZERO, address)
        address += BLOCK_BYTES
      }
    }
  }

  /** Section 3.3. Each digest overwrites the second half of the one before. */
  function writeFirstBlock(block: number, seed: Uint8Array): void {
    let parts = [le32(BLOCK_BYTES), seed, le32(block, 0)]
    for (let at = 0; at + DIGEST_BYTES <= BLOCK_BYTES; at += DIGEST_BYTES / 2) {
      const digest = digestOf(blake2b, parts)
      bytes.set(digest, addressOf(block) + at)
      parts = [digest]
    }
  }

  /** Steps 5 and 6 of section 3.2. Blocks are counted on through all passes. */
  function fill(): void {
    for (let block = 2; block < COST.passes * BLOCKS; block++) {
      const previous = addressOf(block - 1)
      const choice = words.getUint32(block < FIXED_BLOCKS ? FIXED_CHOICES + 8 * block : previous, true)
      const address = addressOf(block)
      compress(previous, addressOf(referenceOf(block, choice)), block < BLOCKS ? ZERO : address, address)
    }
  }

  writeFixedChoices()
  return async (password, salt, length) => {
    const finisher = finishers.get(length) ?? (await createBLAKE2b(8 * length))
    finishers.set(length, finisher)
    // Nothing below waits, so two calls cannot meet in the memory.
    const text = typeof password === 'string' ? new TextEncoder().encode(password) : password
    const header = le32(COST.lanes, length, BLOCKS, COST.passes, VERSION, ARGON2ID, text.length)
    const seed = digestOf(blake2b, [header, text, le32(salt.length), salt, le32(0, 0)])
    writeFirstBlock(0, seed)
    writeFirstBlock(1, seed)
    fill()
    const last = addressOf(BLOCKS - 1)
    return digestOf(finisher, [le32(length), bytes.subarray(last, last + BLOCK_BYTES)])
  }
}

/** Section 3.4.2: one of the blocks before the previous one, in this slice or the three before it. */
function referenceOf(block: number, choice: number): number {
  const candidates = Math.min(block, 3 * SLICE_BLOCKS + (block % SLICE_BLOCKS)) - 1
  // The square has 64 bits, which a number cannot hold, so its upper half is computed in parts.
  const [high, low] = [choice >>> 16, choice & 0xffff]
  const square = high * high + Math.floor((high * low * 2 ** 17 + low * low) / 2 ** 32)
  return block - 2 - Math.floor((candidates * square) / 2 ** 32)
}

function le32(...values: number[]): Uint8Array {
  return Uint8Array.from(values.flatMap((value) => [value, value >> 8, value >> 16, value >> 24]))
}

function digestOf(hasher: IHasher, parts: readonly Uint8Array[]): Uint8Array {
  hasher.init()
  for (const part of parts) hasher.update(part)
  return hasher.digest('binary')
}
