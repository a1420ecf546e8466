import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parse, stringify } from 'smol-toml'
import { expect, onTestFinished, test } from 'vitest'
import { systemdUnit } from '../../../cli/commands/init/systemd-unit.ts'
import { Folder } from '../../../node/folder.ts'
import { levelInForce } from '../../../node/mail/levels/levels.ts'
import { execute, MAIN, poebond, scratchFolder } from '../../support/cli.ts'
import { startDns, txt } from '../../support/dns.ts'
import { findProgram, needPrograms } from '../../support/needs.ts'
import { freePorts } from '../../support/ports.ts'
import { listens, needPostfix, startPostfix, startSink, submit } from '../../support/postfix.ts'
import { run } from './support.ts'

/** Does what `init` says, from its printed words alone. Only the resolver is the test's own. */
async function setUp(domain, dns, nextHop) {
  const dir = join(scratchFolder(), 'node')
  const port = await freePorts(5)
  const { stdout } = await poebond([
    'init',
    domain,
    '--dir',
    dir,
    '--profile',
    'test',
    '--base-port',
    `${port}`,
  ])
  const paragraphs = stdout.split('\n\n')
  const after = (words) => paragraphs[paragraphs.findIndex((one) => one.includes(words)) + 1]

  const [, name, text] = /^(\S+)\. TXT "(.*)"$/.exec(after('Publish this record'))
  dns.records.push(txt(name, text), { type: 'A', name: domain, data: '127.0.0.1' })
  const config = join(dir, 'poebond.toml')
  const resolver = `dns_servers = ["${dns.address}"]\nallow_private_addresses = true`
  writeFileSync(config, readFileSync(config, 'utf8').replace('dns = false', resolver))

  const [program, ...args] = /^ExecStart=(.*)$/m.exec(stdout)[1].split(' ')
  const service = spawn(program, args, { stdio: 'ignore' })
  const ended = once(service, 'exit')
  const stop = () => service.kill('SIGTERM') && ended
  onTestFinished(stop)
  await listens(port + 2)
  const [, ...words] = after('main.cf').split(' ')
  const fit = async (etc) => (await poebond(words.map((word) => word.replace('/etc/postfix', etc)))).stdout
  const postfix = await startPostfix({ name: `mx.${domain}`, nextHop, fit })
  return { dir, stop, ...postfix }
}

test('with exactly the steps that init prints, mail through two Postfixes is bonded and passes', async (context) => {
  needPostfix(context)
  const dns = await startDns()
  const { port, received } = await startSink()
  const b = await setUp('b.test', dns, port)
  const a = await setUp('a.test', dns, b.port)
  await expect.poll(async () => (await run('status', '--dir', a.dir)).domainStamp.expires).not.toBeNull()
  await poebond(['wallet', 'mint', 'alice@a.test', '--count', '2', '--dir', a.dir])
  const note = (id) => `From: alice@a.test\r\nTo: bob@b.test\r\nMessage-ID: <${id}@a.test>\r\n\r\nHello.\r\n`
  const send = (id) => submit(a.port, { from: 'alice@a.test', to: ['bob@b.test'], message: note(id) })

  await send('smtp')
  const sendmail = ['-C', a.etc, '-f', 'alice@a.test', 'bob@b.test']
  await execute(findProgram('sendmail'), sendmail, { input: note('local').replaceAll('\r', '') })
  await expect.poll(() => received).toHaveLength(2)
  for (const { text } of received) expect(text).toContain('mx.b.test; x-poebond=pass policy.postage=bond')
  expect(await run('doctor', '--dir', a.dir)).toMatchObject({ code: 0, healthy: true })

  await a.stop()
  expect(await send('down')).toMatch(/^250 /)
  await expect.poll(() => received[2]?.text).toContain('x-poebond=none')
})

test('init says how long the domain stamp will take, and systemd finds its unit sound and hardened', async (context) => {
  needPrograms(context, 'systemd-analyze')
  const folder = scratchFolder()
  const { domainStamp, systemd } = await run('init', 'a.test', '--dir', join(folder, '100% "mine"'))
  expect(domainStamp.hashesPerSecond).toBeGreaterThan(0)
  expect(domainStamp.meanSeconds).toBe(2 ** 40 / domainStamp.hashesPerSecond)
  const unit = join(folder, 'poebond.service')
  writeFileSync(unit, systemd)
  const analyse = (...args) => execute(findProgram('systemd-analyze'), [...args, unit])
  const verified = await analyse('verify')
  expect(verified.code).toBe(0)
  expect(verified.stderr).not.toContain('poebond.service')
  expect((await analyse('security', '--offline=true', '--threshold=20')).code).toBe(0)
})

test('init starts at watch, and the settings that it names are all that ask needs', async () => {
  const dir = join(scratchFolder(), 'node')
  const { stdout } = await poebond(['init', 'a.test', '--dir', dir, '--profile', 'test'])
  expect(stdout).toMatch(
    /"watch".*a week.*poebond report.*set public.url, set policy.level to "ask", and restart.*spool.deliver_to/s,
  )
  const path = join(dir, 'poebond.toml')
  const written = parse(readFileSync(path, 'utf8'))
  expect(written.policy).toEqual({ always_prove: true })

  const ask = {
    policy: { level: 'ask' },
    spool: { deliver_to: '127.0.0.1:26' },
    public: { url: 'https://a.test' },
  }
  writeFileSync(path, stringify({ ...written, ...ask }))
  expect(levelInForce(await new Folder(dir).config())).toBe('ask')
})

test('a path stays one word of the unit, and stays within its reach', () => {
  const unit = systemdUnit({ node: '/usr/bin/node', main: '/opt/main.js', dir: '/home/a b/$X%h\nUser=root' })
  expect(unit).toContain('run --dir "/home/a b/$$X%%h\\nUser=root"\n')
  expect(unit).toContain('ReadWritePaths="/home/a b/$X%%h\\nUser=root"\nProtectHome=read-only\n')
})

test('the unit allows a low port and a socket folder only to a node whose settings name them', async (context) => {
  needPrograms(context, 'systemd-analyze')
  const dir = scratchFolder()
  async function unitFor(settings) {
    writeFileSync(join(dir, 'poebond.toml'), `domain = "a.test"\n${settings}`)
    return run('setup', 'systemd', '--dir', dir)
  }
  expect((await unitFor('')).unit).toMatch(/^ReadWritePaths=\S+$.*^CapabilityBoundingSet=\nProtect/ms)
  const { unit } = await unitFor(`milter.listen_last = "unix:/var/spool/postfix/poe bond/last"
    gateway = { listen = "127.0.0.1:25", next_hop = "127.0.0.1:26", tls_file = "/home/a/tls.pem" }`)
  expect(unit).toContain(`ReadWritePaths=${dir} "-/var/spool/postfix/poe bond"\nProtectHome=read-only\n`)
  expect(unit).toContain(
    'CapabilityBoundingSet=CAP_NET_BIND_SERVICE\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n',
  )
  writeFileSync(join(dir, 'poebond.service'), unit)
  const { code, stderr } = await execute(findProgram('systemd-analyze'), [
    'verify',
    join(dir, 'poebond.service'),
  ])
  expect([code, stderr]).toEqual([0, expect.not.stringContaining('poebond.service')])
})

test('the completion script completes commands and flags in bash', async (context) => {
  needPrograms(context, 'bash')
  const script = `
    poebond() { "$NODE" "$MAIN" "$@"; }
    eval "$(poebond completion)"
    offer() { COMP_WORDS=(poebond "$@"); COMP_CWORD=$#; _poebond_yargs_completions; echo "\${COMPREPLY[*]}"; }
    offer doc; offer backup ''; offer key switch --f`
  const env = { ...process.env, SHELL: '/bin/bash', NODE: process.execPath, MAIN }
  expect((await execute('bash', ['-c', script], { env })).stdout).toBe('doctor\ncheck\n--force\n')
})

test.each([
  ['hashcash', 31, 70e9],
  ['argon2', 13, 10_000],
])(
  'init says what the %s profile costs here and on a GPU, and recommends our own minter',
  async (profile, bits, gpuRate) => {
    const init = ['init', 'a.test', '--profile', profile, '--dir']
    const { costs, domainStamp } = await run(...init, join(scratchFolder(), 'a'))
    expect(costs.here.poolSeconds).toBeCloseTo((200 * 2 ** bits) / domainStamp.hashesPerSecond)
    expect(costs.gpu.bondSeconds).toBe(2 ** bits / gpuRate)
    const { stdout } = await poebond([...init, join(scratchFolder(), 'a')])
    expect(stdout).toMatch(/On this host a bond takes .*\n.*spammer with a top GPU a bond takes/)
    expect(stdout).toMatch(/^poebond mint a\.test --work/m)
    expect(stdout).not.toContain('hashcash -m')
  },
)
