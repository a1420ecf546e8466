import { createSHA1, type IHasher } from 'hash-wasm'
import { leadingZeroBits, type Work } from './work.ts'

let hasher: Promise<IHasher> | undefined

/** Hashcash as everyone else knows it. */
export const sha1: Work = {
  name: 'sha1',
  async zeroBits(text) {
    hasher ??= createSHA1()
    return leadingZeroBits((await hasher).init().update(text).digest('binary'))
  },
}
