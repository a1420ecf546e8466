import { afterEach, expect, test, vi } from 'vitest'
import { portableArgon2id } from '../../bonds/work/argon2-portable.ts'
import { argon2idWork } from '../../bonds/work/argon2id.ts'
import { argon2idKernel } from '../../minting/kernel/argon2.ts'
import { order } from '../support/minting.ts'
import { ARGON2ID_CASES } from './argon2-cases.ts'

const KERNEL = '../../minting/kernel/argon2.ts'

/** With a kernel that is not yet loaded. */
async function freshSearch() {
  vi.resetModules()
  return (await import('../../minting/search.ts')).search
}

afterEach(() => {
  vi.doUnmock(KERNEL)
  vi.resetModules()
})

test('the kernel agrees with hash-wasm at many lengths, though all calls overlap and share one memory', async () => {
  const kernel = await argon2idKernel()
  const hashes = await Promise.all(ARGON2ID_CASES.map((inputs) => kernel(...inputs)))
  for (const [index, inputs] of ARGON2ID_CASES.entries()) {
    expect(hashes[index]).toEqual(await portableArgon2id(...inputs))
  }
})

test('after its first try a search makes no new WebAssembly memory, as hash-wasm would', async () => {
  const search = await freshSearch()
  const endless = order({ work: 'argon2id', bits: 64 })
  const instantiate = vi.spyOn(WebAssembly, 'instantiate')
  await search(endless, 0)
  expect(instantiate).toHaveBeenCalled()
  instantiate.mockClear()
  expect(await search(endless, 0)).toEqual({ tries: 1 })
  expect(instantiate).not.toHaveBeenCalled()
})

test('a stamp that hash-wasm does not confirm is an error, never a stamp', async () => {
  vi.doMock(KERNEL, () => ({ argon2idKernel: async () => async () => new Uint8Array(32) }))
  const search = await freshSearch()
  await expect(search(order({ work: 'argon2id', bits: 40 }), 0)).rejects.toThrow(/Argon2id kernel is wrong/)
})

test.each([true, false])('a stamp is minted that the node accepts, with SIMD: %s', async (hasSimd) => {
  const search = await freshSearch()
  const validate = vi.spyOn(WebAssembly, 'validate')
  if (!hasSimd) validate.mockReturnValue(false)
  const { stamp } = await search(order({ work: 'argon2id', bits: 3 }), Infinity)
  expect(validate).toHaveReturnedWith(hasSimd)
  expect(await argon2idWork.zeroBits(stamp)).toBeGreaterThanOrEqual(3)
})
