import { chmodSync, cpSync } from 'node:fs'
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
import { smallDisk } from '../../support/small-disk.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'
import { movableClock, run } from './support.ts'

/** Each trouble as one line. The disk is left out, since it is the test machine's. */
async function troubles(isp) {
  const { checks } = await run('doctor', '--dir', isp.dir)
  return checks
    .filter(({ fix, check }) => fix && check !== 'disk')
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
