import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { appendFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import type { Defer } from '../process.ts'
import { until } from './until.ts'

export type Place = 'inbox' | 'junk'

interface Dovecot {
  /** For Postfix's transport table. */
  readonly transport: string
  /** The text of each message there. */
  read(place: Place): string[]
}

const SITE_RULE = `require ["fileinto", "mailbox"];
if header :is "X-Spam-Flag" "YES" { fileinto :create "Junk"; stop; }
`

/** A Dovecot 2.3 with one mailbox, which takes mail by LMTP. `fit` is given its config file, and returns lines to add. */
export async function startDovecot(
  defer: Defer,
  folder: string,
  fit?: (config: string) => Promise<string>,
): Promise<Dovecot> {
  const [config, socket] = [join(folder, 'dovecot.conf'), join(folder, 'run/lmtp')]
  execFileSync('install', ['-d', '-o', 'nobody', join(folder, 'home')])
  writeFileSync(join(folder, 'site.sieve'), SITE_RULE)
  writeFileSync(
    config,
    `base_dir = ${folder}/run
state_dir = ${folder}/state
log_path = ${folder}/log
protocols = lmtp
ssl = no
postmaster_address = postmaster@b.test
mail_location = maildir:~/Maildir
passdb {
  driver = static
  args = nopassword
}
userdb {
  driver = static
  args = uid=nobody gid=nogroup home=${folder}/home
}
service anvil {
  chroot =
}
protocol lmtp {
  mail_plugins = sieve
}
plugin {
  sieve_before = ${folder}/site.sieve
}
`,
  )
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  execFileSync('sievec', ['-c', config, join(folder, 'site.sieve')], { env })
  if (fit) appendFileSync(config, await fit(config))
  const child = spawn('dovecot', ['-F', '-c', config], { env, stdio: 'inherit' })
  const ended = once(child, 'exit')
  defer(() => child.kill() && ended)
  await until('Dovecot has started', () => existsSync(socket))
  return {
    transport: `lmtp:unix:${socket}`,
    read(place) {
      const path = join(folder, 'home/Maildir', place === 'junk' ? '.Junk' : '', 'new')
      return existsSync(path) ? readdirSync(path).map((name) => readFileSync(join(path, name), 'latin1')) : []
    },
  }
}
