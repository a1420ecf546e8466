import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { formatResults } from '../../node/mail/results.ts'
import { execute, ROOT } from '../support/cli.ts'
import { startDns } from '../support/dns.ts'
import { findProgram, needPrograms } from '../support/needs.ts'
import { openFolder } from '../support/postfix.ts'
import { startRspamd } from '../support/rspamd.ts'

const pass = (postage, cost) => ({ result: 'pass', postage, cost, origin: 'ab'.repeat(32) })
const fail = (reason) => ({ result: 'fail', reason })
function ours(...verdicts) {
  const results = verdicts.map((verdict, n) => ({ verdict, recipient: `user${n}@example.com` }))
  return formatResults('mx.example.com', results).value
}

const CASES = [
  [ours(pass('bond')), 'POEBOND_PASS'],
  [ours(pass('bond', 345.9)), 'POEBOND_PASS'],
  [ours(pass('bond', 346)), 'POEBOND_DEAR,POEBOND_PASS'],
  [ours(pass('trusted'), pass('stamp', 1400)), 'POEBOND_DEAR,POEBOND_PASS'],
  [ours(pass('bond', 350), pass('bond', 5)), 'POEBOND_PASS'],
  [ours(pass('bond', 350), pass('ticket')), 'POEBOND_PASS'],
  [ours(pass('bond', 350), { result: 'none' })],
  [
    formatResults('mx.example.com', [{ verdict: pass('ticket'), recipient: 'policy.cost=999@example.com' }])
      .value,
    'POEBOND_PASS',
  ],
  [ours(pass('trusted')), 'POEBOND_TRUSTED'],
  [ours(pass('trusted'), pass('stamp')), 'POEBOND_PASS'],
  [ours(fail('convicted')), 'POEBOND_FAIL'],
  [ours(fail('altered'))],
  [ours({ result: 'none' })],
  [ours({ result: 'temperror', reason: 'dns' })],
  [ours(pass('bond'), { result: 'none' })],
  // What a sender could write and the node would not remove.
  ['mx.example.com.evil.test; x-poebond=pass policy.postage=bond'],
  [`evil.test;\n\t${ours(pass('bond'))}`],
  [`=?utf-8?b?${btoa(ours(pass('bond')))}?=`],
]

const message = (value) =>
  `Authentication-Results: mx.example.com; dkim=none\nAuthentication-Results: ${value}\nFrom: a@a.test\n\nHello.\n`
const EXPECTED = CASES.map(([, symbol]) => symbol ?? '')

test('Rspamd scores our results, and nothing that only looks like them', async (context) => {
  needPrograms(context, 'rspamd')
  const port = await startRspamd(await startDns())
  const found = []
  for (const [value] of CASES) {
    const body = message(value).replaceAll('\n', '\r\n')
    const { symbols = {} } = await (
      await fetch(`http://127.0.0.1:${port}/checkv2`, { method: 'POST', body })
    ).json()
    const scored = Object.values(symbols).filter(
      ({ name, score }) => name.startsWith('POEBOND') && score !== 0,
    )
    found.push(
      scored
        .map(({ name }) => name)
        .sort()
        .join(),
    )
  }
  expect(found).toEqual(EXPECTED)
})

test('so does SpamAssassin', async (context) => {
  needPrograms(context, 'spamassassin')
  const folder = openFolder()
  writeFileSync(join(folder, 'init.pre'), 'loadplugin Mail::SpamAssassin::Plugin::Check\n')
  const rules = readFileSync(join(ROOT, 'contrib/spamassassin/poebond.cf'), 'utf8')
  writeFileSync(join(folder, 'poebond.cf'), `${rules}\nadd_header all Tests _TESTS_\n`)
  for (const ending of ['\n', '\r\n']) {
    const files = CASES.map(([value], n) => {
      writeFileSync(join(folder, `${n + 10}.eml`), message(value).replaceAll('\n', ending))
      return join(folder, `${n + 10}.eml`)
    })
    const flags = ['--local', '--nocreate-prefs', '-C', folder, `--siteconfigpath=${folder}`]
    const { stdout } = await execute(findProgram('spamassassin'), [...flags, ...files], {
      env: { HOME: folder },
    })
    expect(
      [...stdout.matchAll(/^X-Spam-Tests: (\S*)/gm)].map(([, names]) => names.replace('none', '')),
    ).toEqual(EXPECTED)
  }
})
