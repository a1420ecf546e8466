import { mkdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from 'vitest'
import { isStale } from '../support/build.ts'
import { scratchFolder } from '../support/cli.ts'
import { skipSummary } from '../support/skipped.ts'

test('dist/ is stale after a source is changed or deleted, and not after a test or a page is', () => {
  const root = scratchFolder()
  const save = (path, time) => {
    mkdirSync(dirname(join(root, path)), { recursive: true })
    writeFileSync(join(root, path), '')
    for (let at = path; at !== '.'; at = dirname(at)) utimesSync(join(root, at), time, time)
  }
  save('node/mail/decide.ts', 1)
  expect(isStale(root)).toBe(true)
  save('dist/assets/LICENSES.txt', 2)
  for (const path of ['test/a.test.ts', 'docs/a.png', 'README.md']) save(path, 3)
  expect(isStale(root)).toBe(false)
  utimesSync(join(root, 'node/mail/decide.ts'), 4, 4)
  expect(isStale(root)).toBe(true)
  save('dist/assets/LICENSES.txt', 5)
  expect(isStale(root)).toBe(false)
  rmSync(join(root, 'node/mail/decide.ts'))
  expect(isStale(root)).toBe(true)
})

test('the summary counts the skipped tests by what they need, and names each package once', () => {
  const [postfix, map] = ['need postfix (Debian: postfix)', 'need postmap, cc (Debian: postfix gcc)']
  expect(skipSummary([postfix, 'need root', map, postfix]).slice(1, -1)).toEqual([
    `    2  ${postfix}`,
    `    1  ${map}`,
    '    1  need root',
    'To install the programs: apt install gcc postfix',
  ])
  expect(skipSummary([])).toEqual([])
})
