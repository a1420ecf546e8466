import { createHash } from 'node:crypto'

const seeded = (seed, outputLength) =>
  new Uint8Array(createHash('shake256', { outputLength }).update(seed).digest())

/** BLAKE2b is given 40 bytes besides the password and the salt. The first three end around its 128-byte block. */
const EDGES = [
  [72, 15, 32],
  [73, 15, 32],
  [74, 15, 32],
  [1, 8, 4],
  [1024, 15, 64],
  [70_000, 300, 33],
]

const RANDOM = Array.from({ length: 24 }, (_, seed) => {
  const [password, salt, hash] = seeded(`lengths ${seed}`, 3)
  return [1 + 4 * password + (seed % 4), 8 + (salt % 57), 4 + (hash % 61)]
})

/** A password, a salt and the length of a hash. */
export const ARGON2ID_CASES = [
  ...[...EDGES, ...RANDOM].map(([password, salt, hash], seed) => [
    seeded(`password ${seed}`, password),
    seeded(`salt ${seed}`, salt),
    hash,
  ]),
  ['1:8:261221:zoë😀@example.com:work=argon2id:c2FsdA:0', seeded('text', 15), 32],
]
