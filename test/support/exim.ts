import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import SMTPConnection from 'nodemailer/lib/smtp-connection'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { execute, poebond } from './cli.ts'
import { need, needPrograms, needRoot } from './needs.ts'
import { freePorts } from './ports.ts'
import { listens, openFolder } from './postfix.ts'

const OWN = ['etc/exim4', 'var/lib/exim4', 'var/spool/exim4', 'var/log/exim4']

/** Any password will do. */
const AUTHENTICATOR = `
any_password:
  driver = plaintext
  public_name = PLAIN
  server_condition = yes
  server_set_id = $auth2
`

/**
 * Debian's Exim with its stock rules, in the Debian 13 tree, joined to the node by exactly what `setup exim` prints.
 * It relays for the node's domain, and passes all mail on to `nextHop`. `dataRules` are the site's own.
 */
export async function startExim(
  context,
  node,
  { nextHop, port, isSplit = false, macros = [], dataRules = '' },
) {
  needRoot(context)
  needPrograms(context, 'patch')
  const tree = process.env.POEBOND_DEBIAN13
  need(
    context,
    tree && existsSync(join(tree, 'usr/sbin/exim4')),
    'POEBOND_DEBIAN13 to name a Debian 13 tree with Exim',
  )
  const [root, etc] = ((folder) => [folder, join(folder, 'etc/exim4')])(openFolder())
  execFileSync('cp', ['-a', '--parents', ...OWN, root], { cwd: tree })
  mkdirSync(join(tree, tmpdir()), { recursive: true })
  const mounts = [
    ...OWN.map((path) => [join(root, path), path]),
    ...[tmpdir(), '/dev', '/proc'].map((path) => [path, path]),
  ]
  const enter = `${mounts.map(([from, to]) => `mount --bind ${from} ${join(tree, to)}`).join(' && ')} && exec chroot ${tree} "$@"`
  const inTree = (...words) => ['--mount', 'sh', '-c', enter, '-', ...words]
  async function run(words, input) {
    const { code, stdout, stderr } = await execute('unshare', inTree(...words), { input })
    expect(code, stderr).toBe(0)
    return stdout
  }

  port ??= await freePorts(1)
  const answers = {
    eximconfig_configtype: 'smarthost',
    smarthost: `127.0.0.1::${nextHop}`,
    local_interfaces: `127.0.0.1.${port}`,
    relay_domains: node.domain,
    minimaldns: 'true',
    use_split_config: isSplit,
  }
  for (const [name, value] of Object.entries(answers))
    appendFileSync(join(etc, 'update-exim4.conf.conf'), `dc_${name}='${value}'\n`)
  writeFileSync(join(etc, 'data-rules'), dataRules)
  const own = [
    `MAIN_HARDCODE_PRIMARY_HOSTNAME = mx.${node.domain}`,
    'CHECK_DATA_LOCAL_ACL_FILE = /etc/exim4/data-rules',
    'MAIN_TLS_ADVERTISE_HOSTS = :',
    'notifier_socket =',
    'REMOTE_SMTP_SMARTHOST_HOSTS_AVOID_TLS = *',
    ...macros,
  ]
  writeFileSync(join(etc, isSplit ? 'conf.d/main/00_local' : 'exim4.conf.localmacros'), `${own.join('\n')}\n`)
  appendFileSync(
    join(etc, isSplit ? 'conf.d/auth/30_exim4-config_examples' : 'exim4.conf.template'),
    AUTHENTICATOR,
  )
  // The next hop is on this host, which Exim would take for a loop.
  const routers = join(etc, isSplit ? 'conf.d/router/200_exim4-config_primary' : 'exim4.conf.template')
  writeFileSync(routers, readFileSync(routers, 'utf8').replace(/^smarthost:\n/m, '$&  self = send\n'))

  const setup = () => poebond(['setup', 'exim', '--conf', etc, '--dir', node.dir])
  const { code, stdout, stderr } = await setup()
  expect(code, stderr).toBe(0)
  execFileSync('patch', ['-d', '/', '-p1'], { input: stdout })
  await run(['update-exim4.conf'])

  const readLog = () =>
    ['mainlog', 'paniclog']
      .map((name) => join(root, 'var/log/exim4', name))
      .filter(existsSync)
      .map((path) => readFileSync(path, 'utf8'))
      .join('')
  // The shell stays root, so it is killed with `unshare`, and the whole namespace of processes with it.
  const daemon = spawn('unshare', ['--pid', '--kill-child', ...inTree('sh', '-c', 'exim4 -bdf; exit')], {
    stdio: 'ignore',
  })
  const ended = once(daemon, 'exit')
  let lastLog
  onTestFailed(() => console.error(lastLog))
  onTestFinished(() => {
    lastLog = readLog()
    return daemon.kill('SIGKILL') && ended
  })
  await listens(port)
  return { port, etc, run, setup, readLog }
}

/** Sends over SMTP from a loopback address, with or without a login. Resolves to the last reply. */
export async function sendFrom(localAddress, port, { from, to, message, login }) {
  const client = new SMTPConnection({
    host: '127.0.0.1',
    port,
    localAddress,
    name: 'client.test',
    ignoreTLS: true,
  })
  try {
    await new Promise((resolve, reject) => client.on('error', reject).connect(resolve))
    if (login)
      await new Promise((resolve, reject) =>
        client.login({ user: login, pass: 'any' }, (error) => (error ? reject(error) : resolve())),
      )
    return await new Promise((resolve) =>
      client.send({ from, to, use8BitMime: true }, message, (error, info) =>
        resolve((error ?? info).response),
      ),
    )
  } finally {
    client.close()
  }
}

let count = 0

/** For `sendFrom`. */
export function letter({ from, to, named = to, more = [], body = 'Hello.\r\n.A dot.\r\n', login }) {
  const header = [
    `From: ${from}`,
    `To: ${named.join(', ')}`,
    `Message-ID: <${++count}@x.test>`,
    'Date: Mon, 2 Mar 2026 09:00:00 +0000',
  ]
  return {
    from,
    to,
    login,
    message: Buffer.from(`${[...more, ...header].join('\r\n')}\r\n\r\n${body}`, 'latin1'),
  }
}
