import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished } from 'vitest'
import { execute, poebond } from './cli.ts'
import { need, needPrograms, needRoot } from './needs.ts'
import { listens, openFolder } from './postfix.ts'

/**
 * Debian's Sendmail with an /etc of its own, joined to the node by exactly what `setup sendmail` prints. It relays for
 * the node's domain, and passes all mail on to `nextHop`. `lines` are the site's own. Each login's password is "any".
 */
export async function startSendmail(context, node, { nextHop, port, lines = [], options = '', logins = [] }) {
  needRoot(context)
  needPrograms(context, 'patch')
  const unpacked = process.env.POEBOND_SENDMAIL
  need(
    context,
    unpacked && existsSync(join(unpacked, 'usr/libexec/sendmail/sendmail')),
    'POEBOND_SENDMAIL to name a folder in which m4, sasl2-bin, sendmail-bin and sendmail-cf are unpacked',
  )
  const [etc, host] = [openFolder(), `mx.${node.domain}`]
  for (const name of ['passwd', 'group', 'ld.so.cache']) cpSync(join('/etc', name), join(etc, name))
  for (const name of ['mail', 'mail/queue', 'sasl2']) mkdirSync(join(etc, name), { mode: 0o755 })
  const mc = [
    "OSTYPE(`linux')",
    "FEATURE(`no_default_msa')",
    "FEATURE(`nocanonify')",
    "FEATURE(`accept_unresolvable_domains')",
    `DAEMON_OPTIONS(\`Name=MTA, Addr=127.0.0.1, Port=${port}${options}')`,
    `RELAY_DOMAIN(\`${node.domain} 127.0.0.1')`,
    "define(`SMART_HOST', `relay:[127.0.0.1]')",
    `define(\`RELAY_MAILER_ARGS', \`TCP $h ${nextHop}')`,
    "MODIFY_MAILER_FLAGS(`RELAY', `+k')",
    "define(`QUEUE_DIR', `/etc/mail/queue')",
    "define(`confPID_FILE', `/etc/mail/pid')",
    "define(`confTO_IDENT', `0')",
    "define(`confDONT_BLAME_SENDMAIL', `TrustStickyBit')",
    "define(`confQUEUE_LA', `1000')",
    "define(`confREFUSE_LA', `1000')",
    "define(`confAUTH_MECHANISMS', `PLAIN')",
    "TRUST_AUTH_MECH(`PLAIN')",
    "undefine(`ALIAS_FILE')",
    ...lines,
    "MAILER(`smtp')",
  ]
  const files = {
    hosts: `127.0.0.1 ${host} localhost\n`,
    'nsswitch.conf': 'hosts: files\n',
    'mail/service.switch': 'hosts files\n',
    'mail/sendmail.mc': mc.map((line) => `${line}dnl\n`).join(''),
    'sasl2/Sendmail.conf': 'pwcheck_method: auxprop\nauxprop_plugin: sasldb\n',
  }
  for (const [name, text] of Object.entries(files)) writeFileSync(join(etc, name), text)

  const enter = `hostname ${host} && mount --bind ${etc} /etc && cd ${unpacked}/usr`
  const inside = (script) => ['--mount', '--uts', 'sh', '-c', `${enter} && ${script}`]
  async function run(script) {
    const { code, stderr } = await execute('unshare', inside(script))
    expect(code, stderr).toBe(0)
  }
  const setup = () => poebond(['setup', 'sendmail', '--conf', `${etc}/mail/sendmail.mc`, '--dir', node.dir])
  const { code, stdout, stderr } = await setup()
  expect(code, stderr).toBe(0)
  execFileSync('patch', ['-d', '/', '-p1'], { input: stdout })
  await run('bin/m4 share/sendmail/cf/m4/cf.m4 /etc/mail/sendmail.mc > /etc/mail/sendmail.cf')
  for (const login of logins) await run(`echo any | sbin/saslpasswd2 -p ${login}`)

  // The shell is killed with `unshare`, and the whole namespace of processes with it.
  const script = '$PWD/libexec/sendmail/sendmail -bD; exit'
  const daemon = spawn('unshare', ['--pid', '--kill-child', ...inside(script)], {
    stdio: ['ignore', 'inherit', 'inherit'],
  })
  const ended = once(daemon, 'exit')
  onTestFinished(() => daemon.kill('SIGKILL') && ended)
  await listens(port)
  return { setup, conf: `${etc}/mail/sendmail.mc` }
}
