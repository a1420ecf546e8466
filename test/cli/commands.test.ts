import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { poebond, ROOT, scratchFolder } from '../support/cli.ts'
import { MailServer } from '../support/milter.ts'
import { freePorts } from '../support/ports.ts'
import { runNode } from '../support/processes.ts'
import { startNodes, writeNodes } from '../support/testnet.ts'

const note = (id) =>
  `From: user@a.test\nTo: user@b.test\nSubject: Café\nMessage-ID: <${id}@a.test>\n\nHello.\n`
const mail = (action, dir, input, ...flags) =>
  poebond(['mail', action, '--to', 'user@b.test', '--dir', dir, ...flags], input)
const json = async (...args) => JSON.parse((await poebond([...args, '--json'])).stdout)

test('--help lists every command once, under its reader', async () => {
  const { stdout } = await poebond(['--help'])
  const files = readdirSync(join(ROOT, 'cli/commands')).filter((name) => name.endsWith('.ts'))
  const listed = stdout.match(/(?<=^ {2}poebond )\w+/gm).filter((name) => name !== 'completion')
  expect(listed.map((name) => `${name}.ts`).sort()).toEqual(files.sort())
  expect(stdout).toMatch(/^For senders:\n {2}poebond mint +Mint/m)
})

test('an operator bonds, checks, releases and revokes mail across two processes', async () => {
  const net = scratchFolder()
  const port = await freePorts(20)
  await poebond(['testnet', net, '--isps', 'a.test,b.test', '--base-port', `${port}`])
  const [a, b] = ['a.test', 'b.test'].map((domain) => join(net, domain))
  const nodes = await Promise.all([runNode(a), runNode(b)])
  const wallet = () => json('wallet', 'show', 'user@a.test', '--dir', a)

  const unbonded = await mail('bond', a, note(1))
  expect(unbonded).toMatchObject({
    code: 0,
    stdout: note(1),
    stderr: expect.stringContaining('no-free-bond'),
  })
  expect(await mail('check', b, note(1))).toMatchObject({
    code: 1,
    stdout: 'user@b.test: none, no postage\n',
  })

  await poebond(['wallet', 'mint', 'user@a.test', '--count', '1', '--dir', a])
  const bonded = (await mail('bond', a, note(1))).stdout
  const checked = await mail('check', b, bonded, '--json')
  expect(checked.code).toBe(0)
  expect(JSON.parse(checked.stdout).results).toMatchObject([
    { recipient: 'user@b.test', result: 'pass', postage: 'bond', reason: null },
  ])
  expect((await mail('ok', b, bonded)).code).toBe(0)
  await expect.poll(wallet).toMatchObject({ free: 1, inUse: 0, revoked: 0 })

  expect((await mail('spam', b, (await mail('bond', a, note(2))).stdout)).code).toBe(0)
  await expect.poll(wallet).toMatchObject({ free: 0, inUse: 0, revoked: 1 })
  expect(await json('status', '--dir', b)).toMatchObject({
    domain: 'b.test',
    peers: 1,
    convicted: [],
    listeners: {
      admin: `127.0.0.1:${port + 10}`,
      public: `127.0.0.1:${port + 11}`,
      milter: `127.0.0.1:${port + 12}`,
    },
  })

  for (const { kill, output } of nodes) {
    expect(await kill('SIGTERM')).toEqual([0, null])
    expect(output.stderr.trim().split('\n').map(JSON.parse).at(-1)).toMatchObject({
      level: 'info',
      msg: 'stopped',
    })
  }
})

test('a pledge that has left survives kill -9, and so does the use of its socket', async () => {
  const [a] = await writeNodes(['a.test', 'b.test'])
  const listen = `unix:${join(a.dir, 'milter.sock')}`
  await a.configure({ milter: { listen } }).start()
  await a.addBonds(1)
  await a.stop()
  const send = async (id) => {
    const fields = [
      ['From', a.user],
      ['Message-ID', id],
    ]
    return (await (await MailServer.visit(listen)).pass({ login: 'user', to: ['user@b.test'], fields }))
      .pledges
  }
  const { kill } = await runNode(a.dir)
  const pledges = await send('<1>')
  await kill('SIGKILL')
  await a.start()
  expect(pledges).toHaveLength(1)
  expect([await send('<2>'), await send('<1>')]).toEqual([[], pledges])
})

test.each([
  ['CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
  ['a byte-order mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['an mbox line', (text) => Buffer.from(`From user@a.test Mon Mar  2 09:00:00 2026\n${text}`)],
])('a message saved with %s is bonded as a clean one is, and stays as it was saved', async (_, save) => {
  const [a] = await startNodes(['a.test', 'b.test'])
  await a.addBonds(1)
  const [clean, saved] = await Promise.all([mail('bond', a.dir, note(1)), mail('bond', a.dir, save(note(1)))])
  expect(clean.stdout).toMatch(/^POE-Bond: v=1;/)
  expect(saved.bytes).toEqual(save(clean.stdout))
})

test('init writes a valid config and a private key, and never replaces either', async () => {
  const dir = join(scratchFolder(), 'node')
  const { key, record } = await json('init', 'Example.TEST', '--dir', dir)
  expect(record).toContain(`_poebond.example.test. TXT "v=poebond1; k=${key};`)
  expect(statSync(join(dir, 'isp.key')).mode & 0o777).toBe(0o600)
  expect(await json('config', 'check', '--dir', dir)).toEqual({ valid: true, errors: [], warnings: [] })
  const before = readFileSync(join(dir, 'isp.key'))
  expect(await poebond(['init', 'other.test', '--dir', dir])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('never overwritten'),
  })
  expect(readFileSync(join(dir, 'isp.key'))).toEqual(before)
})

test('each mistake exits 2 and says what to do', async () => {
  const [a, b, c] = await writeNodes(['a.test', 'b.test', 'c.test'])
  await a.start()
  b.configure({ milter: { listen: a.listeners.milter } })
  c.configure({ log: { level: 'loud' } })
  const cases = [
    [['statsu'], 'Did you mean status?'],
    [['status'], 'with --dir or POEBOND_DIR'],
    [['status', '--dir', join(a.dir, 'missing')], 'poebond.toml does not exist'],
    [['status', '--dir', b.dir], 'Is the node running?'],
    [['run', '--dir', a.dir], 'Is this node already running?'],
    [['run', '--dir', b.dir], `milter.listen: ${a.listeners.milter} is in use`],
    [['run', '--dir', c.dir], 'log.level: takes one of debug, info, warn, error, not "loud"'],
    [['wallet', 'show', 'user@b.test', '--dir', a.dir], 'this node serves a.test, and not b.test'],
    [['mail', 'check', '--to', a.user, '--dir', a.dir], 'There is no message in standard input'],
    [['testnet', scratchFolder(), '--isps', 'a.test,A.test'], 'names a.test twice'],
  ]
  for (const [args, advice] of cases) {
    expect(await poebond(args)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringContaining(advice),
    })
  }
})

test('recipients may be a list with commas, though not inside quotes', async () => {
  const [b] = await startNodes(['b.test'])
  const { stdout } = await mail('check', b.dir, note(1), '--to', 'one@b.test, <"t,wo"@b.test>', '--json')
  const recipients = JSON.parse(stdout).results.map(({ recipient }) => recipient)
  expect(recipients).toEqual(['user@b.test', 'one@b.test', '"t,wo"@b.test'])
})
