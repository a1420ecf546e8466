import { createHash } from 'node:crypto'
import { afterEach, describe, expect, test, vi } from 'vitest'
import { sha1 } from '../../bonds/work/sha1.ts'
import { Grid, ROWS, sweep } from '../../minting/kernel/kernel.ts'
import { portableKernel } from '../../minting/kernel/portable.ts'
import { STATES } from '../../minting/kernel/program.ts'
import { ADDON_FOLDER, findAddon, kernelsIn } from '../../minting/native/load.ts'
import { checkOrder } from '../../minting/order.ts'
import { search } from '../../minting/search.ts'
import { order, zeroBits } from '../support/minting.ts'

const encode = (text) => new TextEncoder().encode(text)

/** Makes the random field of every search the same. */
function fixRandomness(seed) {
  vi.spyOn(crypto, 'getRandomValues').mockImplementation((bytes) => {
    bytes.set(createHash('shake256', { outputLength: bytes.length }).update(String(seed)).digest())
    return bytes
  })
}

afterEach(() => vi.restoreAllMocks())

const addon = findAddon(ADDON_FOLDER)
const kernels = [await portableKernel(), ...(addon ? kernelsIn(addon) : [])]

describe.each(kernels)('$name', (kernel) => {
  test.each([0, 61, 62, 63, 64, 126, 127, 958])(
    'after a prefix of %i bytes the kernel stops at the very first hash that passes',
    async (length) => {
      fixRandomness(length)
      const grid = new Grid(encode('x'.repeat(length)))
      const { candidates, tries } = sweep(kernel, 'x'.repeat(length), 12, Infinity)

      const stampAt = (cell) => {
        grid.selectRow(Math.floor(cell / STATES))
        return grid.stampIn(cell % STATES)
      }
      let first = 0
      while (zeroBits(stampAt(first)) < 12) first++
      expect(candidates).toContain(stampAt(first))
      expect(tries).toBe(first - (first % kernel.groupStates) + kernel.groupStates)
    },
  )

  test('a sweep that is interrupted after every row skips nothing, repeats nothing and keeps to its prefix', () => {
    fixRandomness(0)
    const whole = sweep(kernel, 'a:', 16, Infinity)
    expect(whole.tries).toBeGreaterThan(3 * STATES)
    sweep(kernel, 'b:', 32, 0)
    const parts = []
    do parts.push(sweep(kernel, 'a:', 16, 0))
    while (parts.at(-1).candidates.length === 0 && parts.length < 1000)
    expect({ ...parts.at(-1), tries: parts.reduce((sum, { tries }) => sum + tries, 0) }).toEqual(whole)
  })

  test('every length of stamp is minted right, up to the limit and no further', async () => {
    const longest = 1024 - '1:11:261221:::'.length - 21
    for (let length = 1; length <= longest; length++) {
      const resource = 'é'.repeat(length % 3) + 'x'.repeat(Math.max(0, length - 2 * (length % 3)))
      const wanted = order({ resource, bits: 11 })
      checkOrder(wanted)
      const { stamp } = await search(wanted, Infinity, { kernel })
      expect(stamp.split(':')).toEqual([
        '1',
        '11',
        '261221',
        resource,
        '',
        expect.any(String),
        expect.any(String),
      ])
      expect(zeroBits(stamp)).toBeGreaterThanOrEqual(11)
      expect(Buffer.byteLength(stamp)).toBeLessThanOrEqual(1024)
    }
    expect(() => checkOrder(order({ resource: 'x'.repeat(longest + 1), bits: 11 }))).toThrow(/1025 bytes/)
  })

  // Each seed was found by a search of some billions of hashes, and puts its stamp early in the grid.
  test('above 32 bits, a hash of just 32 is passed over and a better one is kept', async () => {
    const verifier = vi.spyOn(sha1, 'zeroBits')
    fixRandomness(3296)
    expect((await search(order({ bits: 33 }), Infinity, { kernel })).stamp).toBeUndefined()
    expect(verifier.mock.calls.map(([stamp]) => zeroBits(stamp))).toContain(32)

    fixRandomness(3540)
    expect(zeroBits((await search(order({ bits: 33 }), Infinity, { kernel })).stamp)).toBe(37)
  })
})

test('a grid that is used up, or has given a stamp, makes way for a new one', () => {
  const draws = vi.spyOn(crypto, 'getRandomValues')
  const kernel = { ...kernels[0], scan: () => -1 }
  expect(sweep(kernel, 'a:', 32, Infinity).tries).toBe(ROWS * STATES)
  sweep(kernel, 'a:', 32, 0)
  kernel.scan = () => 0
  sweep(kernel, 'a:', 32, 0)
  expect(draws).toHaveBeenCalledTimes(2)
  sweep(kernel, 'a:', 32, 0)
  expect(draws).toHaveBeenCalledTimes(3)
})

test('a hash that the verifier does not confirm is an error, never a stamp', async () => {
  fixRandomness(1)
  const kernel = { ...kernels[0], scan: () => 0 }
  await expect(search(order({ bits: 20 }), 10, { kernel })).rejects.toThrow(/kernel is wrong/)
})

test('without SIMD the search falls back on hash-wasm', async () => {
  vi.resetModules()
  const validate = vi.spyOn(WebAssembly, 'validate').mockReturnValue(false)
  const { stamp } = await (await import('../../minting/search.ts')).search(order(), Infinity)
  expect(validate).toHaveBeenCalled()
  expect(stamp.split(':')[5]).toHaveLength(16)
  expect(zeroBits(stamp)).toBeGreaterThanOrEqual(12)
})
