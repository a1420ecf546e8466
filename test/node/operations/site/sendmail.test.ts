import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { planSendmail, sendmailMentionsNode } from '../../../../node/operations/site/sendmail.ts'
import { scratchFolder } from '../../../support/cli.ts'

const BOTH = { listen: { host: '0.0.0.0', port: 8462 }, listen_last: { host: '::1', port: 8464 } }

function mcWith(text) {
  const conf = join(scratchFolder(), 'sendmail.mc')
  writeFileSync(conf, text)
  async function apply(milter) {
    const { changes, notes } = await planSendmail(conf, milter)
    for (const { path, after } of changes) writeFileSync(path, after)
    expect((await planSendmail(conf, milter)).changes).toEqual([])
    return { text: readFileSync(conf, 'utf8'), notes }
  }
  return { conf, apply }
}

test("a daemon's own filters are surrounded, and comments are left alone", async () => {
  const comments = [
    "dnl DAEMON_OPTIONS(`Name=old, InputMailFilters=dkim')",
    "dnl INPUT_MAIL_FILTER(`poebond', `S=inet:8462@localhost')",
  ].join('\n')
  const off = "DAEMON_OPTIONS(`Name=back, InputMailFilters=')"
  const { conf, apply } = mcWith(`${comments}\n${off}\nDAEMON_OPTIONS(\`Name=MSA,\n I=dkim;clam, M=Ea')dnl x`)
  expect(await sendmailMentionsNode(conf)).toBe(false)
  const { text, notes } = await apply(BOTH)
  expect(text).toContain(`${comments}\n${off}\n`)
  expect(text).toContain(" I=poebond;dkim;clam;poebond_last, M=Ea')dnl x\n")
  expect(text).toMatch(/S=inet:8462@127\.0\.0\.1,.*\n.*S=inet6:8464@::1,/)
  expect(notes).toEqual([expect.stringContaining(`${off} turns filters off`)])
  expect(await sendmailMentionsNode(conf)).toBe(true)

  const alone = await apply({ listen: { path: '/run/poebond/first' } })
  expect(alone.text).toContain('S=local:/run/poebond/first,')
  expect(alone.text).not.toContain('poebond_last')
  expect(alone.notes[0]).toContain('milter.listen_last')
})

test('a filter that is added below our lines moves them down', async () => {
  const own = "INPUT_MAIL_FILTER(`dkim', `S=inet:8891@localhost')dnl\n"
  const { text } = await mcWith('').apply(BOTH)
  expect((await mcWith(text + own).apply(BOTH)).text.replace(/^\n/, '')).toBe(own + text.trimStart())
})

test.for([
  ["INPUT_MAIL_FILTER(`bonds', `S=inet:8462@localhost')", BOTH, '"bonds" is the node'],
  ['V10/Berkeley\n', BOTH, 'Name the .mc file'],
  ['', { listen: { path: '/run/a,b' } }, 'cannot name the socket'],
])('it says what it cannot join: %s', async ([text, milter, problem]) => {
  await expect(mcWith(text).apply(milter)).rejects.toThrow(problem)
})
