import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import {
  appendFileSync,
  chownSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs'
import { createServer } from 'node:net'
import { dirname, join } from 'node:path'
import { expect, onTestFinished, test } from 'vitest'
import { Folder } from '../../node/folder.ts'
import { merge } from '../../node/operations/site/apply/merge.ts'
import { findProcesses, pathAfter } from '../../node/operations/site/apply/processes.ts'
import { withSettings } from '../../node/operations/site/apply/toml.ts'
import { execute, MAIN, poebond } from '../support/cli.ts'
import { needDovecot, writeDovecot } from '../support/dovecot.ts'
import { findProgram, needPrograms, needRoot } from '../support/needs.ts'
import { freePorts } from '../support/ports.ts'
import { needPostfix, openFolder, startPostfix, startSink, submit } from '../support/postfix.ts'
import { runNode } from '../support/processes.ts'

const read = (path) => readFileSync(path, 'latin1')
const rewrite = (path, change) => writeFileSync(path, change(read(path)), 'latin1')

/** Each file in these folders, with its mode, its owner and its bytes. */
function filesIn(...folders) {
  const entries = folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)))
  const described = entries
    .filter((path) => !/\/(?:store|log|poebond\.log|host\.key)$/.test(path))
    .map((path) => [path, statSync(path)])
    .map(([path, found]) => [path, [found.mode, found.uid, found.isFile() && read(path)]])
  return Object.fromEntries(described)
}

async function newNode() {
  const dir = join(openFolder(), 'node')
  const port = await freePorts(5)
  await poebond(['init', 'a.test', '--profile', 'test', '--base-port', `${port}`, '--dir', dir])
  const processes = () => findProcesses((pid) => pathAfter('--dir', pid) === dir)
  // `setup` starts the node in the background.
  onTestFinished(async () => {
    for (const pid of processes()) process.kill(pid, 'SIGKILL')
    await expect.poll(processes).toEqual([])
  })
  return { dir, port, processes, domain: 'a.test', toml: join(dir, 'poebond.toml') }
}

/** A private Postfix that has never heard of the node. */
async function newSite(context, main = []) {
  needPostfix(context)
  const [node, sink] = await Promise.all([newNode(), startSink()])
  const postfix = await startPostfix({
    name: 'mx.a.test',
    nextHop: sink.port,
    main: ['relay_domains = a.test', ...main],
  })
  const words = (...flags) => [MAIN, 'setup', '--postfix', postfix.etc, '--dir', node.dir, ...flags]
  const setup = (...flags) => execute(process.execPath, words(...flags))
  async function succeed(...flags) {
    const { code, stdout, stderr } = await setup(...flags)
    expect(code, stderr).toBe(0)
    return { stdout, stderr }
  }
  /** Runs `setup`, which gets this signal as it first reloads Postfix. */
  function interrupted(signal, ...flags) {
    const bin = openFolder()
    const script = `#!/bin/sh\n[ "$3" = reload ] && mkdir ${bin}/once && kill -${signal} $PPID\nexec ${findProgram('postfix')} "$@"\n`
    writeFileSync(join(bin, 'postfix'), script, { mode: 0o755 })
    return execute(process.execPath, words(...flags), {
      env: { ...process.env, PATH: `${bin}:${process.env.PATH}` },
    })
  }
  const send = (subject) =>
    submit(postfix.port, {
      from: 'ann@b.test',
      to: ['bob@a.test'],
      message: `From: ann@b.test\r\nTo: bob@a.test\r\nSubject: ${subject}\r\n\r\nHello.\r\n`,
      as: 'ADDR=198.51.100.7',
    })
  const [mainCf, masterCf] = ['main.cf', 'master.cf'].map((name) => join(postfix.etc, name))
  const files = () => filesIn(postfix.etc, node.dir)
  return { node, sink, postfix, mainCf, masterCf, words, setup, succeed, interrupted, send, files }
}

test('--apply joins a private Postfix and Dovecot, a second run changes nothing, and --undo puts back every byte', async (context) => {
  needDovecot(context)
  const { node, sink, postfix, mainCf, succeed, send } = await newSite(context)
  const dovecot = await writeDovecot(node)
  rewrite(dovecot.config, (text) =>
    text
      .replace(/^doveadm_api_key.*\n/m, '')
      .replace(/^service doveadm \{.*?^\}/ms, '')
      .trim(),
  )
  await dovecot.start()
  appendFileSync(mainCf, '# Gepr\xfcft.', 'latin1')
  const byHand = await runNode(node.dir)
  const taken = createServer()
  await once(taken.listen(8465, '127.0.0.1'), 'listening')
  onTestFinished(() => taken.close())
  const files = () =>
    filesIn(
      postfix.etc,
      node.dir,
      dovecot.folder,
      join(dovecot.folder, 'state'),
      '/etc/postfix',
      '/etc/dovecot',
    )
  const [before, toml] = [files(), read(node.toml)]
  const both = (...flags) => succeed('--dovecot', dovecot.config, ...flags)

  const { stdout: patch } = await both()
  expect(patch).toMatch(
    /^\+smtpd_milters = \{ unix:poebond\/first, default_action=accept \}, \{ unix:poebond\/last/m,
  )
  expect((await both('--apply', '--dry-run')).stdout).toBe(patch)
  expect(files()).toEqual(before)

  const result = JSON.parse((await both('--apply', '--json')).stdout)
  expect(result).toMatchObject({ changed: true, patch: patch.trimEnd(), pid: node.processes()[0] })
  expect(result.testMessage).toBe('Authentication-Results: mx.a.test; x-poebond=none')
  expect(byHand.child.exitCode).toBe(0)
  expect(read(mainCf)).toContain('# Gepr\xfcft.\n')
  expect(read(`${mainCf}.before-poebond`)).toBe(before[mainCf][2])
  expect(read(node.toml).match(/^#.*/gm)).toEqual(toml.match(/^#.*/gm))
  const { spool, recall } = await new Folder(node.dir).config()
  expect(spool.deliver_to.port).toBeGreaterThan(8465)
  const key = read(join(node.dir, 'doveadm.key')).trim()
  expect(JSON.stringify(result)).not.toContain(key)
  const asked = await fetch(recall.dovecot_url, { headers: { authorization: `X-Dovecot-API ${btoa(key)}` } })
  expect(await asked.text()).toContain('mailboxCreate')
  const doctor = await dovecot.command('doctor', '--postfix', postfix.etc, '--dovecot', dovecot.config)
  expect(doctor.stdout).toMatch(/^ok +postfix.*^ok +dovecot/ms)

  await send('joined')
  await expect.poll(() => sink.received).toMatchObject([{ text: expect.stringContaining('x-poebond=none') }])
  expect(
    execFileSync(findProgram('postqueue'), ['-c', postfix.etc, '-j'], { encoding: 'utf8' }),
  ).not.toContain('postmaster')
  const joined = files()
  expect(JSON.parse((await both('--apply', '--json')).stdout)).toMatchObject({ changed: false, patch: '' })
  expect([files(), node.processes()]).toEqual([joined, [result.pid]])

  await both('--undo')
  expect(files()).toEqual(before)
  expect(existsSync(join(dirname(postfix.etc), 'queue/poebond'))).toBe(false)
  expect((await poebond(['status', '--json', '--dir', node.dir])).stdout).toContain(
    `127.0.0.1:${node.port + 2}`,
  )
  await send('left')
  await expect.poll(() => sink.received).toHaveLength(2)
  expect(sink.received[1].text).not.toContain('poebond')
  expect((await both('--undo')).stderr).toContain('There is nothing to undo.')
})

test("--undo keeps the operator's later edits, and first sends on the mail that is held", async (context) => {
  const { node, sink, postfix, mainCf, masterCf, succeed, send } = await newSite(context)
  const [main, master] = [read(mainCf), read(masterCf)]
  appendFileSync(node.toml, '[public]\nurl = "https://a.test"\n')
  await succeed('--apply')
  const other = `{ inet:127.0.0.1:${await freePorts(1)}, default_action=accept }`
  rewrite(mainCf, (text) => `# Ours.\n${text.replace(/^smtpd_milters = .*?\},/m, `$& ${other},`)}biff = no\n`)
  appendFileSync(masterCf, 'discard unix - - n - - discard\n')
  appendFileSync(node.toml, '[policy]\nnone = "hold"\ncannot_ask = "hold"\n')
  expect((await poebond(['reload', '--dir', node.dir])).stderr).toBe('')
  await send('held')
  expect((await poebond(['spool', 'list', '--dir', node.dir])).stdout).toMatch(/held +ann@b.test/)

  // With the node down, too.
  process.kill(node.processes()[0], 'SIGKILL')
  await expect.poll(node.processes).toEqual([])
  expect((await succeed('--undo')).stderr).toContain('Copies sent on from the spool: 1.')
  await expect
    .poll(() => sink.received.map(({ text }) => text).join(), postfix.readLog())
    .toContain('Subject: held')
  expect(read(mainCf)).toBe(`# Ours.\n${main}smtpd_milters = ${other}\nbiff = no\n`)
  expect(read(masterCf)).toBe(`${master}discard unix - - n - - discard\n`)
  expect(await new Folder(node.dir).config()).toMatchObject({
    policy: { none: 'hold' },
    milter: { listen: { port: node.port + 2 } },
  })
})

test("--apply takes Postfix's delimiter and names its other domains, and doctor notices when main.cf is put back", async (context) => {
  const main = ['recipient_delimiter = +-', 'virtual_mailbox_domains = shop.test']
  const { node, mainCf, succeed } = await newSite(context, main)
  const before = read(mainCf)
  expect((await succeed('--apply')).stderr).toMatch(/"Subaddresses".*shop\.test\. Add it to hosted_domains/s)
  expect(await new Folder(node.dir).config()).toMatchObject({ recipient_delimiter: '+-' })
  const doctor = async () => (await poebond(['doctor', '--dir', node.dir])).stdout
  expect(await doctor()).toMatch(/^ok +postfix/m)
  writeFileSync(mainCf, before, 'latin1')
  expect(await doctor()).toMatch(/^FAIL +postfix +smtpd_milters lacks/m)
})

test('a site that was joined by hand moves to sockets, and back', async (context) => {
  const { node, postfix, mainCf, succeed, files } = await newSite(context)
  appendFileSync(
    mainCf,
    `smtpd_milters =\n# The node.\n  inet:localhost:${node.port + 2},\n  inet:127.0.0.1:${node.port + 4}\nnon_smtpd_milters = $smtpd_milters\n`,
  )
  // The test message is then a stranger's, and is refused.
  appendFileSync(node.toml, '[milter]\ntrusted_networks = []\n[policy]\nbounces = "reject"\nexempt = []\n')
  const before = files()
  expect((await succeed('--apply')).stderr).toContain("the node's policy was to reject it")
  expect(read(mainCf)).toMatch(
    /^smtpd_milters = \{ unix:poebond\/first[^{]*\{ unix:poebond\/last[^{]*\n# The node.\nnon_smtpd_milters = \$smtpd_milters\n$/m,
  )
  expect((await poebond(['doctor', '--postfix', postfix.etc, '--dir', node.dir])).stdout).toMatch(
    /^ok +postfix/m,
  )
  await succeed('--undo')
  expect(files()).toEqual(before)
})

test('if the test message fails, or the node does not start, everything is put back', async (context) => {
  const { node, sink, setup, succeed, files } = await newSite(context, [
    `smtpd_milters = inet:127.0.0.1:${await freePorts(1)}`,
  ])
  const before = files()
  expect(await setup('--apply')).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/the test message through Postfix failed: 451 .*\nEverything is as it was/),
  })
  expect([files(), node.processes(), sink.received]).toEqual([before, [], []])

  const taken = createServer((socket) => socket.destroy())
  await once(taken.listen(node.port + 1, '127.0.0.1'), 'listening')
  const { stderr } = await setup('--apply', '--no-test').finally(() => taken.close())
  expect(stderr).toMatch(/the node did not start: .*public.listen.* is in use.*\nEverything is as it was/)
  expect(files()).toEqual(before)

  expect((await succeed('--apply', '--no-test', '--no-sockets')).stdout).toContain(
    `{ inet:127.0.0.1:${node.port + 2},`,
  )
})

test('a run that is stopped puts everything back, and after one that is killed --undo or the next run does', async (context) => {
  const { node, interrupted, succeed, files } = await newSite(context)
  const before = files()
  expect((await interrupted('TERM', '--apply')).stderr).toContain(
    'stopped by SIGTERM.\nEverything is as it was.',
  )
  expect(files()).toEqual(before)

  await interrupted('KILL', '--apply')
  expect(files()).not.toEqual(before)
  await succeed('--undo')
  expect([files(), node.processes()]).toEqual([before, []])

  await interrupted('KILL', '--apply')
  expect((await succeed('--apply')).stderr).toMatch(/An earlier run was cut short.*x-poebond=none/s)
  await interrupted('KILL', '--undo')
  await succeed('--undo')
  expect(files()).toEqual(before)
})

test('it asks at a terminal, and refuses a bad configuration, an edited block and a record that is not root’s', async (context) => {
  needPrograms(context, 'script')
  const { node, masterCf, words, setup, files } = await newSite(context)
  const atTerminal = (input, ...flags) =>
    execute('script', ['-qec', [process.execPath, ...words(...flags)].join(' '), '/dev/null'], { input })
  const before = files()
  expect(await atTerminal('n\n', '--apply')).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('[y/N]'),
  })
  expect((await setup('--apply', '--undo')).code).toBe(2)
  expect((await setup('--apply', '--dovecot', '')).stderr).toContain('--dovecot: there is no')
  expect(files()).toEqual(before)

  const master = read(masterCf)
  appendFileSync(masterCf, 'half a line\n')
  expect((await setup('--apply')).stderr).toMatch(/master.cf: line \d+: bad field count/)
  writeFileSync(masterCf, master)
  expect(files()).toEqual(before)

  expect((await atTerminal('y\n', '--apply')).code).toBe(0)
  const listener = read(masterCf)
  rewrite(masterCf, (text) => text.replace('  -o smtpd_helo', '  -o syslog_name=back\n$&'))
  const edited = files()
  expect((await setup('--undo')).stderr).toMatch(/master.cf: what "poebond setup" wrote has been edited/)
  expect(files()).toEqual(edited)
  writeFileSync(masterCf, listener)

  const journal = join(node.dir, 'setup-undo.json')
  chownSync(journal, 65534, 0)
  expect((await setup('--undo')).stderr).toContain("is not root's alone")
  chownSync(journal, 0, 0)
  expect(await atTerminal('', '--undo', '--yes')).toMatchObject({
    code: 0,
    stdout: expect.not.stringContaining('[y/N]'),
  })
  expect(files()).toEqual(before)
})

test("the spam filters get our rules with the host's name, and their own checkers have the last word", async (context) => {
  needRoot(context)
  needPrograms(context, 'rspamadm', 'spamassassin')
  const [node, rspamd, spamassassin] = [await newNode(), openFolder(), openFolder()]
  appendFileSync(node.toml, '[milter]\nauthserv_id = "mx.a.test"\n')
  writeFileSync(join(rspamd, 'suffixes'), 'test\n')
  writeFileSync(join(rspamd, 'rspamd.local.lua'), '-- Ours.\n')
  writeFileSync(
    join(rspamd, 'rspamd.conf'),
    `lua = "${rspamd}/rspamd.local.lua";\noptions { filters = ""; disable_hyperscan = true; url_tld = "${rspamd}/suffixes"; }\nlogging { type = "console"; }\nactions { reject = 15; }\n`,
  )
  for (const name of readdirSync('/etc/spamassassin').filter((one) => one.endsWith('.pre')))
    cpSync(join('/etc/spamassassin', name), join(spamassassin, name))
  const setup = (flag, env) =>
    execute(
      process.execPath,
      [MAIN, 'setup', flag, '--rspamd', rspamd, '--spamassassin', spamassassin, '--dir', node.dir],
      { env },
    )
  const files = () => filesIn(rspamd, spamassassin, node.dir)
  const before = files()

  const bin = openFolder()
  const strict = `#!/bin/sh\n[ ! -e ${spamassassin}/poebond.cf ] || { echo 'bad rule' >&2; exit 1; }\n`
  writeFileSync(join(bin, 'spamassassin'), strict, { mode: 0o755 })
  const refused = await setup('--apply', { ...process.env, PATH: `${bin}:${process.env.PATH}` })
  expect(refused.stderr).toMatch(
    /SpamAssassin refuses its configuration in \S+: bad rule\nEverything is as it was/,
  )
  expect(files()).toEqual(before)

  expect(await setup('--apply')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Rspamd was not found running'),
  })
  expect(read(join(rspamd, 'poebond.lua'))).toContain("local ours = 'mx.a.test; '")
  expect(read(join(rspamd, 'rspamd.local.lua'))).toBe(`-- Ours.\ndofile("${rspamd}/poebond.lua")\n`)
  expect(read(join(spamassassin, 'poebond.cf'))).toMatch(/^(?!.*example).*Results: mx\\\.a\\\.test;/s)
  expect((await setup('--undo')).code).toBe(0)
  expect(files()).toEqual(before)
})

test.each([
  ["[milter]\r\nlisten = 'old' # why\r\n", '[milter]\r\nlisten = "new" # why\r\n'],
  ['[admin]\nlisten = "a"\n[Milter] # ours\n', '[admin]\nlisten = "a"\n[Milter] # ours\nlisten = "new"\n'],
  [
    '[admin]\n# listen = "a"\n[milter]\n# listen = "b"\n',
    '[admin]\n# listen = "a"\n[milter]\n# listen = "b"\nlisten = "new"\n',
  ],
  ['milter = { listen_last = "x" }\n', 'milter = { listen = "new", listen_last = "x" }\n'],
  ['milter.listen_last = "x"\n[admin]\n', 'milter.listen = "new"\nmilter.listen_last = "x"\n[admin]\n'],
  ['\ufeffdomain = "a.test"', '\ufeffdomain = "a.test"\n\n[milter]\nlisten = "new"\n'],
])('a setting is made in the layout of %j', (before, after) => {
  expect(withSettings(before, { 'milter.listen': 'new' })).toBe(after)
})

test.each([
  ['lines added around ours', 'a|x|y|b', 'a|b', 'p|a|q|x|y|r|b', 'p|a|q|r|b', true],
  ['ours moved', 'a|b|c|x', 'a|b|c', 'x|a|b|c', 'a|b|c', true],
  ['one of two neighbours changed', 'A|B', 'a|b', 'A|mine', 'a|mine', false],
  ['a line put among ours', 'a|x|y', 'a', 'a|x|mine|y', 'a|x|mine|y', false],
  ['a line that we took out', 'a|c', 'a|b|c', 'p|a|c', 'p|a|b|c', true],
])('taking changes back keeps later edits: %s', (_, ...given) => {
  const [after, before, now, text] = given.slice(0, 4).map((lines) => `${lines.replaceAll('|', '\n')}\n`)
  expect(merge(after, before, now)).toEqual({ text, isWhole: given[4] })
})
