import fc from 'fast-check'
import { expect, test } from 'vitest'
import { MemoryEngine } from '../../node/store/memory.ts'

const keyOf = (number: number): string => `row/${String(number).padStart(5, '0')}`

// Runs of neighbouring keys, long enough to split pages and to empty them.
const step = fc.record({
  first: fc.nat(2000),
  length: fc.oneof(fc.nat(3), fc.nat(1200)),
  value: fc.option(fc.uint8Array({ maxLength: 4 }), { nil: undefined, freq: 3 }),
  limit: fc.nat(1500),
  looks: fc.boolean(),
})

test('the memory engine lists what a sorted map would', async () => {
  const property = fc.asyncProperty(fc.array(step, { maxLength: 12 }), async (steps) => {
    const engine = new MemoryEngine()
    const model = new Map<string, Uint8Array | undefined>()
    for (const { first, length, value, limit, looks } of steps) {
      const changes = new Map(Array.from({ length }, (_, n) => [keyOf(first + n), value]))
      await engine.write(changes)
      for (const [key, row] of changes) model.set(key, row)
      if (!looks) continue
      const [gt, lt] = [keyOf(Math.floor(first / 2)), keyOf(first + limit)]
      const expected = [...model].filter(([key, row]) => row && gt < key && key < lt)
      const found = await engine.range({ gt, lt, limit })
      const spelled = (rows) => rows.map(([key, row]) => `${key}=${[...row]}`)
      expect(spelled(found)).toEqual(spelled(expected).sort().slice(0, limit))
    }
  })
  await fc.assert(property, { numRuns: 60 })
})
