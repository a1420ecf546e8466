import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { parseConfig } from '../../../../node/settings.ts'
import { bind } from '../../../../tickets/index.ts'
import { poebond, ROOT, scratchFolder } from '../../../support/cli.ts'
import { runNode } from '../../../support/processes.ts'
import { startNodes, writeNodes } from '../../../support/testnet.ts'
import { customerOf, startAlone, urlOf } from './support.ts'

const at = (node, ...args) => poebond(['ticket', ...args, '--dir', node.dir])
const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le')

test('a ticket is got at one node, and cancelled and refunded at another', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  const { stdout } = await at(a, 'get')
  expect(stdout).toMatch(/^ticket1:a\.test:\S+\n$/)
  const ticket = stdout.trim()
  expect(await at(b, 'cancel', ticket)).toMatchObject({ code: 0, stdout: 'cancelled\n' })
  expect(await at(b, 'cancel', ticket)).toMatchObject({ code: 1, stdout: expect.stringMatching(/^spent/) })
  expect(await at(b, 'refund', ticket, ticket)).toMatchObject({ code: 0, stdout: 'refunded\nrefunded\n' })
  expect(JSON.parse((await at(a, 'balance', '--json')).stdout).balance).toBe(1)
})

test('a saved list of tickets waits for an issuer that is down, and each line has its answer', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  const list = (await customerOf(a, 2)).tickets
  const saved = utf16(`${list[0].toUpperCase()}\r\n\r\nnonsense\r\n${list[1]}\r\n`)
  await a.stop()
  const cancelAll = () => poebond(['ticket', 'cancel', '--refund', '--json', '--dir', b.dir], saved)
  expect((await cancelAll()).code).toBe(2)
  await a.start()
  const lines = (await cancelAll()).stdout.trim().split('\n')
  expect(lines.map((line) => JSON.parse(line).reason)).toEqual([null, 'malformed', null])
  expect((await at(a, 'status')).stdout).toContain('2 cancelled, 2 refunded')
})

test('a server that runs alone opens no milter or gossip port, and is healthy without them', async () => {
  const [a] = await writeNodes(['a.test'])
  const { output } = await runNode(a.configure({ tickets: { server: 'alone' } }).dir)
  expect(output.stdout).toContain(`tickets on ${a.listeners.public}`)
  for (const door of ['milter', 'gossip']) {
    const [error] = await once(connect(a.listeners[door].split(':')[1], '127.0.0.1'), 'error')
    expect(error.code).toBe('ECONNREFUSED')
  }
  expect((await fetch(`http://${a.listeners.admin}/readyz`)).status).toBe(200)
  expect((await poebond(['status', '--dir', a.dir])).stdout).toContain('only tickets')
  const { checks } = JSON.parse((await poebond(['doctor', '--json', '--dir', a.dir])).stdout)
  const passed = checks.filter(({ result }) => result === 'ok').map(({ check }) => check)
  expect(passed).toEqual(expect.arrayContaining(['ports', 'node']))
})

test('an account in a file needs no node of its own, for a CAPTCHA or a granted ticket', async () => {
  const a = await startAlone((await writeNodes(['a.test'], { captchas: 1 }))[0])
  const [file, picture] = ['me.json', 'captcha.png'].map((name) => join(scratchFolder(), name))
  const mine = (...args) => poebond(['ticket', ...args, '--account', file])
  const id = (await poebond(['ticket', 'open', urlOf(a), '--out', file])).stdout.trim()
  expect(statSync(file).mode & 0o077).toBe(0)
  writeFileSync(file, utf16(readFileSync(file, 'utf8').toUpperCase()))
  const kit = (await mine('kit', '--challenge', 'CAPTCHA', '--out', picture)).stdout.trim()
  expect(readFileSync(picture).toString('latin1', 1, 4)).toBe('PNG')
  const [wrong, granted] = await Promise.all([
    mine('solve', kit, 'AAAAAAAA'),
    at(a, 'grant', id, '--count', '1'),
  ])
  expect([wrong.code, wrong.stderr, granted.code]).toEqual([1, expect.stringContaining('2 guesses'), 0])

  const bound = (await mine('get', '--count', '2', '--subject', 'hello')).stdout.trim().split('\n')
  expect(await at(a, 'cancel', ...bound, '--subject', 'hello')).toMatchObject({
    code: 0,
    stdout: 'cancelled\ncancelled\n',
  })
})

test('a wrong entry in the list of issuers is named', () => {
  const toml = `domain = "a.test"\n[tickets.issuers."b.test"]\nurl = "http://b.test"\nkey = "${'1'.repeat(64)}"\nkye = 1`
  expect(parseConfig(Buffer.from(toml))).toEqual([
    { setting: 'tickets.issuers."b.test".url', problem: expect.stringContaining('takes an https URL') },
    { setting: 'tickets.issuers."b.test".kye', problem: expect.stringContaining('a url and a key') },
  ])
})

test('poebond/tickets loads nothing of the node, and no other package until it must mint', async () => {
  const { build } = await import('esbuild')
  const { metafile } = await build({
    stdin: { contents: "export * from 'poebond/tickets'", resolveDir: ROOT },
    absWorkingDir: ROOT,
    bundle: true,
    platform: 'node',
    format: 'esm',
    external: ['*/mint.js'],
    metafile: true,
    write: false,
  })
  const loaded = Object.keys(metafile.inputs)
  expect(loaded).toContain('dist/tickets/client.js')
  expect(loaded.filter((path) => !/^(<stdin>|dist\/(tickets|bonds|base|minting)\/)/.test(path))).toEqual([])
})

test('the example form takes one ticket for each name, and refunds it if the name is taken', async () => {
  const [a, b] = await startNodes(['a.test', 'b.test'])
  const site = spawn(process.execPath, [join(ROOT, 'examples/sign-up.js'), urlOf(b), '0'])
  onTestFinished(() => void site.kill())
  const [url] = /http\S+/.exec(await once(site.stdout, 'data'))
  const signUp = async (name, ticket) =>
    (await fetch(url, { method: 'POST', body: new URLSearchParams({ name, ticket }) })).status
  expect(await (await fetch(url)).text()).toContain('name="ticket"')

  const { client, held } = await customerOf(a, 2)
  const [first, second] = held.map((one) => bind(one, 'sign-up:alice'))
  expect([await signUp('alice', ''), await signUp('eve', first)]).toEqual([402, 402])
  expect([await signUp('alice', first), await signUp('alice', first), await client.balance()]).toEqual([
    201, 201, 0,
  ])
  expect(await signUp('alias', bind(held[0], 'sign-up:alias'))).toBe(402)
  expect([await signUp('alice', second), await client.balance()]).toEqual([409, 1])
})
