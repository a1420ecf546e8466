import { chmodSync, cpSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { DAY } from '../../../base/time.ts'
import { prepareKey } from '../../../cli/commands/key/change.ts'
import { raiseAlarm } from '../../../node/bonds/wallet/suspension.ts'
import { Folder } from '../../../node/folder.ts'
import { checkClock, checkStamps } from '../../../node/operations/doctor/running.ts'
import { clockLead } from '../../../node/operations/health.ts'
import { poebond, scratchFolder } from '../../support/cli.ts'
import { startDns, txt, useDns } from '../../support/dns.ts'
import { mailboxes, needDovecot, writeDovecot } from '../../support/dovecot.ts'
import { smallDisk } from '../../support/small-disk.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'
import { startSite } from '../mail/levels/support.ts'
import { note } from '../mail/support.ts'
import { movableClock, run } from './support.ts'

/** Each trouble as one line. The disk is left out, since it is the test machine's, and protection has its own tests. */
async function troubles(isp) {
  const { checks } = await run('doctor', '--dir', isp.dir)
  return checks
    .filter(({ fix, check }) => fix && check !== 'disk' && check !== 'protection')
    .map(({ result, check, detail, fix }) => `${result} ${check}: ${detail} | ${fix}`)
}

const like = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern))

test('doctor finds nothing wrong with a sound node, and gives the fix for each fault in DNS', async () => {
  const dns = await startDns()
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  useDns(dns, [a, b])
  await b.start()
  await a.configure({ gossip: { peers: ['b.test'] } }).start()
  await a.hasPeers(1)
  expect(await troubles(a)).toEqual([])

  a.configure({ hosted_domains: ['hosted.test'], directory: { allow_private_addresses: false } })
  dns.records[0] = txt('_poebond.a.test', `v=poebond1; k=${b.key}; a=/dns4/mx.a.test/tcp/1`)
  expect(await troubles(a)).toEqual(
    like(
      `^fail dns: .*the current key.*TXT "v=poebond1; k=${a.key}; a=/dns4/mx.a.test`,
      `^fail dns: .*publishes ${b.key}.*Remove`,
      '^fail dns: .*no public address',
      '^fail dns: .*_poebond.hosted.test. CNAME _poebond.a.test.',
      '^warn config: .*not in use: hosted_domains, directory.allow_private_addresses',
    ),
  )
  dns.failing = true
  expect(await troubles(a)).toEqual(
    like('_poebond.a.test failed.*resolver', '_poebond.hosted.test failed', '^warn config'),
  )
})

test('doctor names a taken port, an open key, a stopped node and a bad setting', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  await b.start()
  a.configure({ milter: { listen: b.listeners.milter } })
  chmodSync(join(a.dir, 'isp.key'), 0o644)
  expect(await troubles(a)).toEqual(
    like('^fail files: .*chmod 600', '^fail ports: .*milter.listen.* in use', '^fail node: .*poebond run'),
  )
  expect(await troubles(b)).toEqual(like('^warn peers: .*peer not reached'))
  a.configure({ gossip: { pears: [] } })
  expect(await poebond(['doctor', '--dir', a.dir])).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('Did you mean peers?'),
  })
})

test('doctor notices a wrong clock, an alarm, and changes that wait for a restart', async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  a.clock = Object.assign(movableClock(), { ahead: 900 })
  await Promise.all([a.start(), b.start()])
  await a.hasPeers(1)
  await raiseAlarm(a.node.context, 'of a twin', 0)
  await prepareKey(a.dir)
  a.configure({ milter: { listen: `unix:${join(a.dir, 'milter.sock')}` } })
  expect(await troubles(a)).toEqual(
    like(
      '^fail ports: milter.listen.*Restart',
      '^fail node: .*Restart',
      '^fail clock: (899|90\\d) s ahead.*NTP',
      '^fail pledging: .*wallet resume',
      '^warn config: .*not in use: milter.listen',
    ),
  )
})

test('doctor fails a disk that is nearly full', async (context) => {
  const folder = scratchFolder()
  smallDisk(context, folder)
  const [a] = await writeNodes(['a.test'])
  cpSync(a.dir, folder, { recursive: true })
  const { code, checks } = await run('doctor', '--dir', folder)
  expect(code).toBe(1)
  expect(checks.find(({ check }) => check === 'disk')).toMatchObject({
    result: 'fail',
    detail: 'only 2 MB free',
  })
})

test('a domain stamp that is missing fails, and one whose renewal is late warns', async () => {
  const [a] = await writeNodes(['a.test'])
  const config = await new Folder(a.dir).config()
  const judge = (domainStampExpires) =>
    checkStamps(config, { keys: [{ key: a.key, role: 'current', domainStampExpires }] }, DAY)[0]
  expect(judge(null)).toMatchObject({ result: 'fail', fix: expect.stringContaining('--bits 16') })
  expect(judge('1970-01-20T00:00:00Z').result).toBe('warn')
  expect(judge('1970-01-30T00:00:00Z').result).toBe('ok')
})

test('one peer with a wrong clock does not put ours in doubt', () => {
  const judge = (...peersAhead) =>
    checkClock({ clock: { lead: clockLead(peersAhead), peers: peersAhead.length } }).result
  expect([judge(), judge(0, 9000), judge(-9000, 1, 2), judge(100, 120), judge(0, 400, 401)]).toEqual([
    'skip',
    'ok',
    'ok',
    'warn',
    'fail',
  ])
})

test('it warns of settings that are saved and not in use', async () => {
  const [a] = await startNodes(['a.test'])
  a.configure({ toll: { share: 0.5 } })
  const { checks } = JSON.parse((await poebond(['doctor', '--json', '--dir', a.dir])).stdout)
  expect(checks).toContainEqual(
    expect.objectContaining({ result: 'warn', detail: 'saved, but not in use: toll.share' }),
  )
})

async function protectionOf(isp, ...flags) {
  const { code, checks } = await run('doctor', '--dir', isp.dir, ...flags)
  const found = checks.filter(({ check }) => check === 'protection')
  return { code, lines: found.map(({ result, detail, fix }) => `${result} ${detail} | ${fix}`) }
}

const RECALL = { webhook: 'http://127.0.0.1:1/recall' }
const OFFLINE = { dns: false }
const NO_PROOF = '^warn with directory.dns off, .* nobody is asked'

test('free spam at watch is a warning with the next step, and the exit code stays 0', async () => {
  const [a] = await startNodes(['a.test'])
  expect(await protectionOf(a)).toEqual({
    code: 0,
    lines: like(
      '^warn At "watch", spam .* is free .* \\| Read "poebond report" .*spool.deliver_to and policy.level = "ask"\\.$',
    ),
  })
})

test('a level that cannot start fails, and what it would only be better with warns, even with the node stopped', async () => {
  const [a] = await writeNodes(['a.test'])
  a.configure({ policy: { level: 'strict' } })
  const gaps = ['^fail "strict" needs spool.deliver_to .* restart', NO_PROOF, '^warn with no mail recall']
  expect((await protectionOf(a)).lines).toEqual(like(...gaps, '^skip '))
  await a.start()
  expect(await protectionOf(a)).toEqual({
    code: 1,
    lines: like('^warn At "watch", .* without which "strict" cannot start', ...gaps),
  })
})

test.for([
  ['ask', ['^warn At "ask", no spam filter\'s score .* \\| Run SpamAssassin']],
  ['strict', ['^ok At "strict", the cheapest spam', "^warn no spam filter's score .* \\| Run SpamAssassin"]],
])(
  'at %s it warns until a score is seen, and says how to move a filter that runs too late',
  async ([level, unseen]) => {
    const { b, arrive } = await startSite(level, { recall: RECALL, directory: OFFLINE })
    const { milter, milterLast } = b.listeners
    const etc = scratchFolder()
    const main = `smtpd_milters = inet:${milter}, inet:dkim:1, inet:${milterLast}\ncontent_filter = amavis:[127.0.0.1]:10024\n`
    writeFileSync(join(etc, 'main.cf'), main)
    expect((await protectionOf(b, '--postfix', etc)).lines).toEqual(
      like(...unseen, NO_PROOF, '^warn content_filter in main.cf .* after the milters.*amavisd-milter'),
    )

    await arrive(note(), 1)
    expect((await protectionOf(b, '--postfix', etc)).lines).toEqual([
      `ok ${(await b.node.status()).protection.why} | null`,
      ...like(NO_PROOF),
    ])
  },
)

test('it warns if recalled mail would not go to the folder that Dovecot flags as Junk', async (context) => {
  const path = needDovecot(context)
  const [b] = await writeNodes(['b.test'])
  writeFileSync(join(b.dir, 'key'), 'secret')
  b.configure({ recall: { dovecot_url: 'http://127.0.0.1:1/doveadm/v1', dovecot_key_file: 'key' } })
  const dovecot = await writeDovecot(b, { site: () => mailboxes({ Spam: 'Junk' }), path })
  await dovecot.setUp()
  const warnings = async () => (await protectionOf(b, '--dovecot', dovecot.config)).lines.slice(1)
  expect(await warnings()).toEqual(
    like('^warn recalled mail goes to "Junk".* Set recall.junk_folder = "Spam"'),
  )
  b.configure({ recall: { junk_folder: 'Spam' } })
  expect(await warnings()).toEqual([])
})

test("at ask it warns until something files the spam filter's flag in Junk, and if Postfix delivers by itself", async (context) => {
  const path = needDovecot(context)
  const [b] = await writeNodes(['b.test'])
  b.configure({ policy: { level: 'ask' } })
  const etc = scratchFolder()
  const rule = join(etc, 'spam.sieve')
  writeFileSync(rule, 'keep;\n')
  const dovecot = await writeDovecot(b, { site: () => `plugin {\n  sieve_after = ${rule}\n}`, path })
  await dovecot.setUp()
  const warnings = async (...flags) =>
    (await protectionOf(b, '--dovecot', dovecot.config, ...flags)).lines.join('\n')
  expect(await warnings()).toContain('--file-flagged')
  writeFileSync(rule, 'if header :is "X-Spam" "yes" { discard; }\n')
  expect(await warnings()).not.toContain('--file-flagged')
  writeFileSync(rule, 'keep;\n')
  await dovecot.setUp('--file-flagged')
  await dovecot.setUp()
  expect(await warnings()).not.toContain('--file-flagged')
  await dovecot.start()
  await dovecot.deliver(b.user, 'X-Spam: Yes\r\nSubject: Offer\r\n\r\nBuy.\r\n')
  await expect.poll(() => dovecot.messages(b.user, 'Junk')).toHaveLength(1)

  for (const [line, isWarned] of [
    ['', true],
    ['virtual_transport = lmtp:unix:private/dovecot', false],
  ]) {
    writeFileSync(join(etc, 'main.cf'), `smtpd_sasl_type = dovecot\n${line}\n`)
    expect((await warnings('--postfix', etc)).includes('deliver through Dovecot')).toBe(isWarned)
  }
})
