import { readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { execute, MAIN, poebond, scratchFolder } from '../support/cli.ts'

const SMALL = ['simulate', 'blast', '--isps', '8', '--bonds', '10']

test('the same seed gives the same bytes, alone or after others on a thread', async () => {
  const [first, again, several] = await Promise.all(
    [
      ['--seed', '3'],
      ['--seed', '3'],
      ['--seeds', '3'],
    ].map((flags) => poebond([...SMALL, '--json', ...flags])),
  )
  expect(first.code).toBe(0)
  expect(again.stdout).toBe(first.stdout)
  const outcome = JSON.parse(first.stdout)
  expect(outcome).toMatchObject({
    sent: 80,
    delivered: expect.any(Number),
    read: 0,
    secondsPerSpamRead: null,
    rogueConvicted: true,
    honestConvicted: 0,
    secondsToConviction: expect.any(Number),
  })
  const { runs, ranges } = JSON.parse(several.stdout)
  expect(outcome).toMatchObject(runs[2])
  expect(ranges.secondsToConviction.min).toBeLessThan(ranges.secondsToConviction.max)
})

test('a table compares the defences, and a flag overrides the file', async () => {
  const path = join(scratchFolder(), 'mine.toml')
  writeFileSync(path, 'scenario = "blast"\ntitle = "Mine"\nisps = 5\nbonds = 999\n')
  const { stdout } = await poebond(['simulate', path, '--bonds', '4'])
  expect(stdout).toMatch(/^Mine: /)
  expect(stdout).toMatch(/none +local +paper +full\nspam sent( +20){4}\n/)
})

test.for([
  [['blsat'], 'Did you mean blast?'],
  [['blast', '--complaint-rate', '2'], '--complaint-rate: complaint_rate takes a number from 0 to 1'],
  [['blast', '--html', '.'], '--html takes the name of a file'],
  [['blast', '--html', 'no/such/folder/a.html'], 'Cannot write the report'],
  [['thief', '--live'], 'Real nodes cannot play thief'],
  [['blast', '--live', '--set', 'loss=0.5'], 'loss is not a setting of blast on real nodes'],
])('%j is wrong usage, found before anything runs', async ([args, message]) => {
  expect(await poebond(['simulate', ...args])).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  })
})

test('real nodes convict the rogue as the model does, and leave nothing behind', async () => {
  const folder = scratchFolder()
  const report = join(folder, 'live.html')
  const args = [
    MAIN,
    'simulate',
    'blast',
    '--live',
    '--isps',
    '4',
    '--bonds',
    '3',
    '--json',
    '--html',
    report,
  ]
  const { stdout } = await execute(process.execPath, args, { env: { ...process.env, TMPDIR: folder } })
  const alike = { sent: 12, rogueConvicted: true, honestConvicted: 0, wantedSent: 4, wantedFailed: 0 }
  const outcome = JSON.parse(stdout)
  expect(outcome).toMatchObject({
    ...alike,
    live: true,
    model: { ...alike, workSeconds: outcome.workSeconds },
  })
  expect(outcome.delivered).toBeGreaterThan(1)
  expect(outcome.spread.at(-1)[1]).toBe(1)
  // Counted from before the first conviction, so not even that one comes at no time.
  expect(outcome.spread[0][0]).toBeGreaterThan(0)
  expect(outcome.cpuSecondsTo95Percent).toBeGreaterThan(0)
  expect(readFileSync(report, 'utf8')).toContain('On real nodes')
  expect(readdirSync(folder)).toEqual(['live.html'])
})
