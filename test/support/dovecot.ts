import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import {
  appendFileSync,
  chmodSync,
  closeSync,
  cpSync,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { expect, onTestFailed, onTestFinished } from 'vitest'
import { execute, MAIN, ROOT } from './cli.ts'
import { needDebian13 } from './debian13.ts'
import { findProgram, needPrograms, needRoot } from './needs.ts'
import { freePorts } from './ports.ts'
import { listens, openFolder } from './postfix.ts'

export const DOVEADM_KEY = 'a key for tests'

export function needDovecot(context) {
  needPrograms(context, 'dovecot', 'sievec', 'curl')
  needRoot(context)
}

/** Dovecot 2.4, from a Debian 13 tree. Returns a PATH whose programs run in there, and see the tests' folders. */
export function needDovecot24(context) {
  const programs = ['/usr/sbin/dovecot', '/usr/bin/doveconf', '/usr/bin/doveadm', '/usr/bin/sievec', LDA]
  return `${needDebian13(context, programs)}:${process.env.PATH}:/usr/sbin`
}

/** Installs the files of contrib/dovecot by hand, but in this folder and for this node. */
function copyByHand(folder, node, edit) {
  cpSync(join(ROOT, 'contrib/dovecot'), folder, { recursive: true })
  const rewrite = (name, change) => {
    writeFileSync(join(folder, name), change(readFileSync(join(folder, name), 'utf8')))
  }
  rewrite('poebond.conf', (text) => edit(text.replaceAll('/etc/dovecot/poebond', folder)))
  rewrite('bin/poebond-feedback', (text) => text.replace('127.0.0.1:8460', node.listeners.admin))
  cpSync(join(node.dir, 'feedback.token'), join(folder, 'feedback.token'))
  chmodSync(join(folder, 'feedback.token'), 0o644)
}

const LDA = '/usr/lib/dovecot/dovecot-lda'

const settings23 = (mail) => `disable_plaintext_auth = no
mail_location = maildir:~/Maildir
passdb {
  driver = static
  args = password=secret
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup home=${mail}/%u
}`

const settings24 = (mail) => `dovecot_config_version = 2.4.0
dovecot_storage_version = 2.4.0
auth_allow_cleartext = yes
mail_driver = maildir
mail_path = ~/Maildir
passdb static {
  password = secret
}
userdb static {
  fields {
    uid = nobody
    gid = nogroup
    home = ${mail}/%{user}
  }
}`

/** The lines that declare folders, each with its special-use flag if it has one. */
export function mailboxes(uses) {
  const declare = ([name, use]) =>
    `  mailbox "${name}" {\n    auto = create\n${use ? `    special_use = \\${use}\n` : ''}  }\n`
  return `namespace inbox {\n${Object.entries(uses).map(declare).join('')}}\n`
}

/** A private Dovecot whose files are copied from contrib/ by hand. */
export async function startDovecot(node, { edit = (text) => text } = {}) {
  const dovecot = await writeDovecot(node, { site: () => mailboxes({ Junk: '', Trash: '' }) })
  copyByHand(dovecot.out, node, edit)
  appendFileSync(dovecot.config, '!include poebond/poebond.conf\n')
  execFileSync(findProgram('sievec'), ['-c', dovecot.config, dovecot.out])
  return dovecot.start()
}

/**
 * The configuration of a Dovecot for a node's users, any of whom may log in. It takes mail by LMTP. `site` gives further
 * settings for its folder, and `path` comes from `needDovecot24`. `edit` changes the whole text.
 */
export async function writeDovecot(
  node,
  { site = () => '', path, hasApi = true, edit = (text) => text } = {},
) {
  const imap = await freePorts(3)
  const [lmtp, doveadm] = [imap + 1, imap + 2]
  const folder = openFolder()
  const [config, mail, log, out] = ['dovecot.conf', 'mail', 'log', 'poebond'].map((name) =>
    join(folder, name),
  )
  const env = { ...process.env, PATH: path ?? `${process.env.PATH}:/usr/sbin` }
  mkdirSync(mail)
  execFileSync('chown', ['nobody', mail])
  writeFileSync(
    config,
    edit(`${(path ? settings24 : settings23)(mail)}
base_dir = ${folder}/run
state_dir = ${folder}/state
log_path = ${log}
listen = 127.0.0.1
protocols = imap lmtp
ssl = no
auth_username_chars =
hostname = imap.${node.domain}
postmaster_address = postmaster@${node.domain}
namespace inbox {
  inbox = yes
}
service imap-login {
  chroot =
  inet_listener imap {
    port = ${imap}
  }
}
service anvil {
  chroot =
}
service lmtp {
  inet_listener lmtp {
    port = ${lmtp}
  }
}
${hasApi ? `doveadm_api_key = ${DOVEADM_KEY}\nservice doveadm {\n  inet_listener http {\n    port = ${doveadm}\n  }\n}` : ''}
${site(folder)}
`),
  )
  const readLog = () => (existsSync(log) ? readFileSync(log, 'utf8') : '')
  const command = (...args) => execute(process.execPath, [MAIN, ...args, '--dir', node.dir], { env })
  const stop = () => execute('doveadm', ['-c', config, 'stop'], { env })
  let lastLog
  onTestFailed(() => console.error(lastLog))
  onTestFinished(async () => {
    lastLog = readLog()
    await stop()
  })

  async function start() {
    // It would keep a pipe open for as long as it runs.
    const errors = openSync(log, 'a')
    try {
      execFileSync('dovecot', ['-c', config], { stdio: ['ignore', 'ignore', errors], env })
    } finally {
      closeSync(errors)
    }
    await listens(imap)
    return dovecot
  }

  /** Runs `setup dovecot`, and adds the line that it gives, if it gives one. */
  async function setUp(...flags) {
    const { code, stdout, stderr } = await command(
      'setup',
      'dovecot',
      '--conf',
      config,
      '--out',
      out,
      ...flags,
    )
    expect(code, stderr).toBe(0)
    appendFileSync(config, /^!include .*\n/m.exec(stdout)?.[0] ?? '')
    return stdout
  }

  /** Delivers as Postfix does with `dovecot-lda`. */
  async function deliver(user, input) {
    const { code, stderr } = await execute(path ? 'dovecot-lda' : LDA, ['-c', config, '-d', user], {
      input,
      env,
    })
    expect(code, stderr).toBe(0)
  }

  /** The text of each message in a user's mailbox. */
  function messages(user, mailbox = 'INBOX') {
    const home = join(mail, user, 'Maildir', mailbox === 'INBOX' ? '' : `.${inUtf7(mailbox)}`)
    return ['new', 'cur']
      .map((part) => join(home, part))
      .filter((path) => existsSync(path))
      .flatMap((path) => readdirSync(path).map((name) => readFileSync(join(path, name), 'latin1')))
  }

  /** Logs in and runs IMAP commands, each of which must succeed. */
  async function as(user, ...commands) {
    const socket = connect(imap, '127.0.0.1')
    await once(socket, 'connect')
    const lines = createInterface({ input: socket })[Symbol.asyncIterator]()
    for (const command of [`LOGIN "${user}" secret`, ...commands, 'LOGOUT']) {
      socket.write(`x ${command.replace(/^(?!APPEND).*/, inUtf7)}\r\n`)
      let line = ''
      while (!line.startsWith('x ')) line = (await lines.next()).value ?? 'x hung up'
      if (!line.startsWith('x OK')) throw new Error(`${command}: ${line}`)
    }
    socket.destroy()
  }

  const url = `http://127.0.0.1:${doveadm}/doveadm/v1`
  const dovecot = {
    folder,
    config,
    out,
    lmtp,
    doveadm,
    url,
    start,
    stop,
    command,
    setUp,
    deliver,
    messages,
    as,
    readLog,
  }
  return dovecot
}

/** The IMAP command that uploads a message. */
export function upload(mailbox, text) {
  const message = text.replace(/\r?\n/g, '\r\n')
  return `APPEND "${inUtf7(mailbox)}" {${Buffer.byteLength(message)}+}\r\n${message}`
}

/** As IMAP and Maildir write a folder's name (RFC 3501, section 5.1.3). */
function inUtf7(name) {
  const encode = (run) =>
    Buffer.from(run, 'utf16le').swap16().toString('base64').replaceAll('=', '').replaceAll('/', ',')
  return name.replace(/[^ -~]+/g, (run) => `&${encode(run)}-`)
}
