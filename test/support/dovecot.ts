import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { connect } from 'node:net'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { onTestFailed, onTestFinished } from 'vitest'
import { execute, ROOT } from './cli.ts'
import { findProgram, needPrograms, needRoot } from './needs.ts'
import { freePorts } from './ports.ts'
import { listens, openFolder } from './postfix.ts'

export const DOVEADM_KEY = 'a key for tests'

export function needDovecot(context) {
  needPrograms(context, 'dovecot', 'sievec', 'curl')
  needRoot(context)
}

/** Installs the shipped files as the manual says to, but in this folder and for this node. */
function installScripts(folder, node, edit) {
  cpSync(join(ROOT, 'contrib/dovecot'), folder, { recursive: true })
  const rewrite = (name, change) => {
    writeFileSync(join(folder, name), change(readFileSync(join(folder, name), 'utf8')))
  }
  rewrite('poebond.conf', (text) => edit(text.replaceAll('/etc/dovecot/poebond', folder)))
  rewrite('bin/poebond-feedback', (text) => text.replace('127.0.0.1:8460', node.listeners.admin))
  cpSync(join(node.dir, 'feedback.token'), join(folder, 'feedback.token'))
  chmodSync(join(folder, 'feedback.token'), 0o644)
}

/** A private Dovecot for a node's users, any of whom may log in. It takes mail by LMTP. */
export async function startDovecot(node, { edit = (text) => text } = {}) {
  const imap = await freePorts(3)
  const [lmtp, doveadm] = [imap + 1, imap + 2]
  const folder = openFolder()
  const [config, mail, log] = ['dovecot.conf', 'mail', 'log'].map((name) => join(folder, name))
  mkdirSync(mail)
  execFileSync('chown', ['nobody', mail])
  installScripts(join(folder, 'poebond'), node, edit)
  writeFileSync(
    config,
    `base_dir = ${folder}/run
state_dir = ${folder}/state
log_path = ${log}
listen = 127.0.0.1
protocols = imap lmtp
ssl = no
disable_plaintext_auth = no
auth_username_chars =
hostname = imap.${node.domain}
postmaster_address = postmaster@${node.domain}
doveadm_api_key = ${DOVEADM_KEY}
mail_location = maildir:~/Maildir
passdb {
  driver = static
  args = password=secret
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup home=${mail}/%u
}
namespace inbox {
  inbox = yes
  mailbox Junk {
    auto = create
  }
  mailbox Trash {
    auto = create
  }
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
  inet_listener {
    port = ${lmtp}
  }
}
service doveadm {
  inet_listener http {
    port = ${doveadm}
  }
}
!include poebond/poebond.conf
`,
  )
  let lastLog
  onTestFailed(() => console.error(lastLog))
  onTestFinished(async () => {
    lastLog = readFileSync(log, 'utf8')
    await execute(findProgram('dovecot'), ['-c', config, 'stop'])
  })
  execFileSync(findProgram('sievec'), ['-c', config, join(folder, 'poebond')])
  execFileSync(findProgram('dovecot'), ['-c', config], { stdio: 'ignore' })
  await listens(imap)

  /** The text of each message in a user's mailbox. */
  function messages(user, mailbox = 'INBOX') {
    const home = join(mail, user, 'Maildir', mailbox === 'INBOX' ? '' : `.${mailbox}`)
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
      socket.write(`x ${command}\r\n`)
      let line = ''
      while (!line.startsWith('x ')) line = (await lines.next()).value ?? 'x hung up'
      if (!line.startsWith('x OK')) throw new Error(`${command}: ${line}`)
    }
    socket.destroy()
  }

  return { lmtp, url: `http://127.0.0.1:${doveadm}/doveadm/v1`, messages, as }
}
