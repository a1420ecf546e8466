import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { addMappedLogins } from '../../../node/config/postfix-map.ts'
import { Folder } from '../../../node/folder.ts'
import { checkWholeConfig } from '../../../node/operations/config-check.ts'
import { execute, poebond, scratchFolder } from '../../support/cli.ts'
import { findProgram, needPrograms } from '../../support/needs.ts'

function read(settings, saved) {
  const dir = scratchFolder()
  writeFileSync(join(dir, 'poebond.toml'), `domain = "a.test"\n${settings}`)
  writeFileSync(join(dir, 'map'), saved)
  return checkWholeConfig(new Folder(dir))
}

const LOGINS = `# Who may send as whom
Sales@A.test   alice, Bob@a.test
  # The night shift
\tcarol

@c.test        alice
sales@a.test   mallory
`
const logins = (saved) => read('[milter]\nlogins_file = "hash:map"\nlogins.bob = ["b@a.test"]', saved)

test.each([
  ['as Postfix has it', LOGINS],
  ['by Notepad', `\ufeff${LOGINS.replaceAll('\n', '\r\n')}`],
  ['by PowerShell', Buffer.from(`\ufeff${LOGINS.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['by a spreadsheet', '"sales@a.test";"alice, bob@a.test, carol"\r\n;\r\n@c.test;alice\r\n'],
  ['with a bare user and the null sender', 'sales: alice bob@a.test carol\n<> daemon\n@c.test\u00a0alice'],
])('a map of logins saved %s adds to those in the config', async (_, saved) => {
  expect(Object.fromEntries((await logins(saved)).milter.logins)).toEqual({
    alice: ['sales@a.test', '@c.test'],
    bob: ['b@a.test'],
    'bob@a.test': ['sales@a.test'],
    carol: ['sales@a.test'],
  })
})

test('an address has the owners that postmap finds for it', async (context) => {
  needPrograms(context, 'postmap')
  const etc = scratchFolder()
  writeFileSync(join(etc, 'main.cf'), '')
  writeFileSync(join(etc, 'map'), LOGINS)
  const { stdout } = await execute(findProgram('postmap'), [
    '-c',
    etc,
    '-q',
    'sales@a.test',
    `texthash:${etc}/map`,
  ])
  const found = new Map()
  addMappedLogins(LOGINS, 'a.test', found)
  expect([...found.keys()]).toEqual(stdout.toLowerCase().match(/[^\s,]+/g))
})

test('a key that comes twice is warned of as by postmap, and a whole address counts before a bare name', async (context) => {
  needPrograms(context, 'postmap')
  const dir = scratchFolder()
  writeFileSync(join(dir, 'poebond.toml'), 'domain = "a.test"\naliases_file = "hash:map"')
  writeFileSync(join(dir, 'main.cf'), '')
  writeFileSync(join(dir, 'map'), 'sales bare\nSales@a.test first\n# Later\nsales@A.test second\n')
  const postmap = await execute(findProgram('postmap'), [
    '-c',
    dir,
    '-q',
    'sales@a.test',
    `texthash:${dir}/map`,
  ])
  expect(postmap.stderr).toContain('line 4: duplicate entry')
  expect((await new Folder(dir).wholeConfig()).aliases.get('sales@a.test')).toEqual([
    `${postmap.stdout.trim()}@a.test`,
  ])
  const { code, stderr } = await poebond(['config', 'check', '--dir', dir])
  expect(code).toBe(0)
  expect(stderr.match(/warning: aliases_file.*/g)).toEqual([
    expect.stringContaining('map, line 4: sales@a.test is on line 2 too'),
  ])
})

test.each([
  ['hash:map', 'C.test OK\nd.test real.test\nann@c.test bob@e.test\n.c.test OK'],
  ['map', 'c.test, d.test # ours, not e.test'],
  ['map', 'c.test\nd.test #domain'],
])('hosted domains are read from %s as Postfix would', async (name, saved) => {
  expect((await read(`hosted_domains_file = "${name}"`, saved)).hosted_domains).toEqual(['c.test', 'd.test'])
})

test.each([
  ['a@a.test alice\nb@a.test\n', 'map, line 2: b@a.test has no login'],
  ['/^.*@a.test$/ alice', 'line 1'],
  [Buffer.from('jürgen@a.test jürgen', 'latin1'), 'not UTF-8'],
  [Buffer.from([0, 0, 0, 0, 1, 0, 0x61, 0x15]), 'the file that postmap reads'],
])('the mistake in %j is named', async (saved, cause) => {
  expect(await logins(saved)).toEqual([
    { setting: 'milter.logins_file', problem: expect.stringContaining(cause) },
  ])
})

test('a table that is no text file is refused, with what to do', async () => {
  expect(await read('hosted_domains_file = "mysql:/etc/postfix/domains.cf"', '')).toMatchObject([
    { problem: expect.stringContaining('export one') },
  ])
})
