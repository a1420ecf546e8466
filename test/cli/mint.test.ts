import { expect, test } from 'vitest'
import { spanInWords } from '../../base/words.ts'
import { poebond } from '../support/cli.ts'
import { jsonLines, launch, lines, zeroBits } from '../support/minting.ts'

test('mint prints one stamp a line and nothing else', async () => {
  const args = 'mint Bob@Example.com --bits 18 --ext a=1,2;b --count 3 --threads 2'.split(' ')
  const { code, stdout } = await poebond(args)
  expect(code).toBe(0)
  expect(new Set(lines(stdout)).size).toBe(3)
  for (const stamp of lines(stdout)) {
    expect(stamp).toMatch(/^1:18:\d{6}:bob@example\.com:a=1,2;b:[\w+/]+:[\w+/]+$/)
    expect(zeroBits(stamp)).toBeGreaterThanOrEqual(18)
  }
})

test('an Argon2id stamp names its work, and check holds it to that', async () => {
  const [{ stamp }] = jsonLines((await poebond('mint bob --work argon2id --bits 3 --json'.split(' '))).stdout)
  expect(stamp).toContain(':bob:work=argon2id:')
  expect(jsonLines((await poebond(['check', stamp, '--json'])).stdout)).toMatchObject([
    { valid: true, value: 3 },
  ])
})

test('a long search shows its rate, its time and the odds, and no percentage', async () => {
  const run = launch(['mint', 'bob', '--bits', '60', '--threads', '1'])
  await expect
    .poll(() => run.stderr)
    .toMatch(/^0 of 1 in .+ s at .+ hashes\/s; next: mean .+ years, 9 in 10 under/)
  expect(await run.interrupt()).toBe(1)
  expect(run.stderr).toMatch(/Stopped with 0 of 1/)
  expect(run.stderr).not.toContain('%')
  expect(run.stdout).toBe('')
})

test('Ctrl-C keeps every stamp that was found', async () => {
  const run = launch(['mint', 'bob', '--bits', '19', '--count', '100000', '--threads', '1'])
  await expect.poll(() => lines(run.stdout).length).toBeGreaterThan(2)
  expect(await run.interrupt()).toBe(1)
  const stamps = lines(run.stdout)
  expect(run.stderr).toContain(`Stopped with ${stamps.length} of 100000`)
  expect(Math.min(...stamps.map(zeroBits))).toBeGreaterThanOrEqual(19)
})

test('an estimate mints nothing, and its odds follow from its rate', async () => {
  const { code, stdout } = await poebond(
    'mint bob --bits 40 --count 3 --threads 1 --estimate --json'.split(' '),
  )
  const { hashesPerSecond, meanSeconds, medianSeconds, p90Seconds, totalSeconds, ...rest } =
    JSON.parse(stdout)
  expect({ code, ...rest }).toEqual({
    code: 0,
    work: 'sha1',
    bits: 40,
    count: 3,
    threads: 1,
    kernel: expect.any(String),
  })
  expect((meanSeconds * hashesPerSecond) / 2 ** 40).toBeCloseTo(1)
  expect(totalSeconds / meanSeconds).toBeCloseTo(3)
  const chanceWithin = (seconds) => -Math.expm1(seconds * hashesPerSecond * Math.log1p(-(2 ** -40)))
  expect(chanceWithin(medianSeconds)).toBeCloseTo(0.5)
  expect(chanceWithin(p90Seconds)).toBeCloseTo(0.9)
})

test.each([
  [['a:b'], /resource holds a colon/],
  [['a', '--ext', 'x:y', '--estimate'], /extension holds a colon/],
  [['a', '--bits', '200'], /--bits takes a whole number from 0 to 64/],
  [['x'.repeat(1100), '--bits', '60'], /over the limit of 1024/],
  [['a', '--work', 'md5'], /--work takes sha1 or argon2id/],
])('bad input %# is refused with its cause', async (args, cause) => {
  expect(await poebond(['mint', ...args])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(cause),
  })
})

test('a span of time is rounded, in a unit that suits it', () => {
  const spans = [1e-6, 0.0421, 4.26, 119, 600, 36_000, 400_000, 4e10].map(spanInWords)
  expect(spans).toEqual(['1 ms', '0.042 s', '4.3 s', '119 s', '10 min', '10 h', '4.6 days', '1,268 years'])
})
