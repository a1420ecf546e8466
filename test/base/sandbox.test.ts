import { expect, test } from 'vitest'
import { Sandbox } from '../../base/sandbox.ts'

const sandbox = new Sandbox(new URL('rogue-parser.js', import.meta.url))
const run = (task, input, { ms = 60_000, ask = async (question) => question * 2 } = {}) =>
  sandbox.run({ task, input }, { party: task, ms }, () => ask)

test('no path from parsed data pollutes a shared object, and objects can still have a toString of their own', async () => {
  const before = await run('look')
  const paths = [
    'zzz',
    'toString',
    'toString.call',
    'map',
    'constructor.keys',
    '__proto__.zzz',
    'toString.__proto__.zzz',
  ]
  for (const start of [{}, [], 'text'])
    for (const path of paths.flatMap((path) => [`__proto__.${path}`, `constructor.prototype.${path}`]))
      expect(await run('pollute', { start, path }), path).toMatchObject({ reason: 'malformed' })
  expect(await run('look')).toEqual(before)
  expect(await run('override')).toBe('own')
})

test.each([
  ['hang', 100],
  ['nibble', 100],
  ['swell', 60_000],
  ['crash', 60_000],
])(
  'a job that would %s is refused, and one that was waiting meanwhile still gets its result',
  async (task, ms) => {
    let rogue
    async function ask(question) {
      rogue ??= run(task, undefined, { ms })
      await rogue
      return question * 2
    }
    expect(await run('echo', 5, { ask })).toEqual([10, 2, 4])
    expect(await rogue).toMatchObject({ reason: 'over-limit' })
  },
)

test("a fault in answering a job's question is the caller's, and no refusal", async () => {
  await expect(run('echo', 1, { ask: () => Promise.reject(new Error('the disk')) })).rejects.toThrow(
    'the disk',
  )
})

test('a thread that cannot start is a fault, so that no sender is blamed for it', async () => {
  const broken = new Sandbox(new URL('missing.js', import.meta.url))
  await expect(broken.run({}, { party: '', ms: 100 }, () => {})).rejects.toMatchObject({ reason: 'internal' })
})
