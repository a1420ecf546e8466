import { once } from 'node:events'
import { appendFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { connect as connectTls } from 'node:tls'
import { expect, test } from 'vitest'
import { describeSettings } from '../../../node/config/setting.ts'
import { configSchema, LIVE_SETTINGS } from '../../../node/settings.ts'
import { selfSigned } from '../../support/certificate.ts'
import { poebond } from '../../support/cli.ts'
import { MailServer } from '../../support/milter.ts'
import { freePorts } from '../../support/ports.ts'
import { runNode } from '../../support/processes.ts'
import { startNodes, writeNodes } from '../../support/testnet.ts'

let serial = 0
const note = (from, to) => ({
  from,
  to: [to],
  fields: [
    ['From', from],
    ['To', to],
    ['Message-ID', `<${++serial}@x.test>`],
  ],
})
const isRefused = async (server) =>
  /^5/.test((await server.pass(note('x@x.test', 'user@a.test'))).refusal ?? '')
const isBonded = async (node, login, from) => {
  const server = await MailServer.visit(node.listeners.milter)
  return JSON.stringify(await server.pass({ ...note(from, 'user@b.test'), login })).includes('POE-Bond')
}

test('SIGHUP applies policy and the log level under an open connection, and survives a bad file', async () => {
  const [a] = await writeNodes(['a.test'])
  const { child, output } = await runNode(a.dir)
  const server = await MailServer.visit(a.listeners.milter)
  expect(await isRefused(server)).toBe(false)

  a.configure({ policy: { none: 'reject' }, log: { level: 'warn', history_days: 3 } })
  child.kill('SIGHUP')
  await expect.poll(() => output.stderr).toMatch(/"log.history_days".*need a restart/)
  expect(output.stderr).not.toContain('settings reloaded')
  expect(await isRefused(server)).toBe(true)

  a.configure({ policy: { none: 'mark', fail: 'burn' } })
  child.kill('SIGHUP')
  await expect.poll(() => output.stderr).toMatch(/policy.fail.*the old ones stay/)
  expect(await isRefused(server)).toBe(true)
  expect(await poebond(['reload', '--dir', a.dir])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('policy.fail'),
  })

  a.configure({ policy: { fail: 'mark' } })
  expect((await poebond(['reload', '--dir', a.dir])).stdout).toBe(
    'Applied: policy.none.\nThese need a restart: log.history_days.\n',
  )
  expect(await isRefused(server)).toBe(false)
})

test('a live setting that depends on one that needs a restart changes nothing', async () => {
  const [a] = await startNodes(['a.test'])
  a.configure({ policy: { no_bond: 'wait', none: 'reject' }, spool: { deliver_to: '127.0.0.1:9' } })
  expect((await a.node.reload()).detail).toContain('policy.no_bond needs spool.deliver_to')
  expect(a.node.config.policy).toMatchObject({ no_bond: 'send', none: 'mark' })
})

test('a reload changes hosted domains, logins, trusted networks and authorities', async () => {
  const [a] = await startNodes(['a.test', 'b.test'])
  const key = 'ab'.repeat(32)
  const logins = { alice: ['@c.test'] }
  a.configure({ hosted_domains: ['c.test'], milter: { logins }, captchas: { authorities: [key] } })
  expect(await a.node.reload()).toEqual({
    applied: ['hosted_domains', 'milter.logins', 'captchas.authorities'],
    needRestart: [],
  })
  await a.addBonds(3, 'ann@c.test')
  expect(await isBonded(a, 'alice', 'ann@c.test')).toBe(true)
  expect(await isBonded(a, undefined, 'ann@c.test')).toBe(false)
  expect(await a.node.captchas.authorities()).toMatchObject([{ key, trusted: true }])

  a.configure({ milter: { logins: {}, trusted_networks: ['192.0.2.7'] }, captchas: { authorities: [] } })
  await a.node.reload()
  expect(await isBonded(a, 'alice', 'ann@c.test')).toBe(false)
  expect(await isBonded(a, undefined, 'ann@c.test')).toBe(true)
  expect(await a.node.captchas.authorities()).toEqual([])
})

test("Postfix's maps are taken up when they change, unless they are bad or emptied", async () => {
  const [a, b] = await writeNodes(['a.test', 'b.test'])
  const [domains, logins] = ['domains', 'logins'].map((name) => join(a.dir, name))
  writeFileSync(domains, 'c.test OK\n')
  writeFileSync(logins, '')
  await a.configure({ hosted_domains_file: `hash:${domains}`, milter: { logins_file: 'logins' } }).start()
  await b.start()
  const serves = async (domain) => (await a.call(`/v1/wallet?address=ann@${domain}`)).status === 200
  expect([await serves('c.test'), await serves('d.test')]).toEqual([true, false])

  a.configure({ policy: { none: 'reject' } })
  appendFileSync(domains, 'd.test OK\n')
  writeFileSync(logins, 'ann@d.test alice\n')
  await expect.poll(() => serves('d.test')).toBe(true)
  await a.addBonds(1, 'ann@d.test')
  expect(await isBonded(a, 'alice', 'ann@d.test')).toBe(true)
  expect(a.node.config.policy.none).toBe('mark')

  for (const [text, cause] of [
    ['c/test OK\n', 'line 1'],
    ['', 'is empty'],
  ]) {
    writeFileSync(domains, text)
    await a.hasLogged({ level: 'error', error: expect.stringContaining(cause) })
    expect(await serves('d.test')).toBe(true)
  }
  await a.node.reload()
  expect(await serves('d.test')).toBe(false)
})

async function certifiedName(port) {
  const socket = connect(port, '127.0.0.1')
  for (const line of ['EHLO x.test', 'STARTTLS'])
    await once(socket, 'data').then(() => socket.write(`${line}\r\n`))
  if (!String(await once(socket, 'data')).startsWith('220')) return void socket.destroy()
  const secure = connectTls({ socket, rejectUnauthorized: false })
  await once(secure, 'secureConnect')
  const { CN } = secure.getPeerCertificate().subject
  secure.destroy()
  return CN
}

test("the gateway's certificate is added and renewed live, and a broken one is not taken", async (context) => {
  const [[a], port] = await Promise.all([writeNodes(['a.test']), freePorts(2)])
  const [first, second] = ['one.test', 'two.test'].map((name) => selfSigned(context, name))
  const save = (key, cert) => writeFileSync(join(a.dir, 'gateway.pem'), key + cert)
  await a.configure({ gateway: { listen: `127.0.0.1:${port}`, next_hop: `127.0.0.1:${port + 1}` } }).start()
  expect(await certifiedName(port)).toBe(undefined)
  save(first.key, first.cert)
  await a.configure({ gateway: { tls_file: 'gateway.pem' } }).node.reload()
  expect(await certifiedName(port)).toBe('one.test')
  save(first.key, second.cert)
  expect((await a.node.reload()).detail).toContain('gateway.tls_file')
  expect(await certifiedName(port)).toBe('one.test')
  save(second.key, second.cert)
  await expect.poll(() => certifiedName(port), { interval: 250 }).toBe('two.test')
})

test('every live setting is a setting', () => {
  const names = describeSettings(configSchema).map(({ section, name }) =>
    section ? `${section}.${name}` : name,
  )
  expect(names).toEqual(expect.arrayContaining(LIVE_SETTINGS))
})

test('what a library prints stays off standard output', async () => {
  const [a] = await writeNodes(['a.test'])
  const library = "data:text/javascript,process.on('SIGUSR2', () => console.log('EXPECTING', 999))"
  const { output, kill } = await runNode(a.configure({ log: { level: 'debug' } }).dir, ['--import', library])
  void kill('SIGUSR2')
  await expect.poll(() => output.stderr).toContain('EXPECTING 999')
  expect(output.stdout).toMatch(/^a.test is ready.*\n$/)
})
