import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, cpSync, existsSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Defer } from './process.ts'

const STOCK = '/etc/spamassassin'

/** Nothing reaches the network, and nothing is learnt, so a score depends on the message alone. */
const SETTINGS = ['dns_available no', 'use_bayes 0', 'bayes_auto_learn 0', 'rewrite_header Subject [SPAM]']

export interface SpamAssassinOptions {
  /** An empty folder that anyone may enter. */
  readonly folder: string
  /** The mail server's name. */
  readonly name: string
  /** The path of contrib/spamassassin/poebond.cf. */
  readonly ourRules: string
  /** Further lines for local.cf. */
  readonly rules?: readonly string[]
}

/**
 * Starts spamd with its stock rules and ours, behind spamass-milter. Resolves to the entry for `smtpd_milters`.
 * It needs root. The tests use it too.
 */
export async function startPrivateSpamAssassin(defer: Defer, options: SpamAssassinOptions): Promise<string> {
  const { folder, name, ourRules, rules = [] } = options
  const [spamd, milter, log] = [join(folder, 'spamd'), join(folder, 'milter'), join(folder, 'log')]
  // These files load the plugins. The host's own local.cf is left out.
  for (const file of readdirSync(STOCK).filter((file) => file.endsWith('.pre')))
    cpSync(join(STOCK, file), join(folder, file))
  const ours = readFileSync(ourRules, 'utf8').replaceAll('mx\\.example\\.com', name.replaceAll('.', '\\.'))
  writeFileSync(join(folder, 'local.cf'), [ours, ...SETTINGS, ...rules, ''].join('\n'))

  async function start(program: string, args: readonly string[], isReady: () => boolean): Promise<void> {
    const env = { PATH: `${process.env.PATH}:/usr/sbin`, HOME: folder }
    const child = spawn(program, args, {
      env,
      stdio: ['ignore', 'ignore', openSync(log, 'a')],
    })
    await once(child, 'spawn')
    const ended = once(child, 'exit')
    // spamd must end its children, and the milter would take seconds to stop.
    defer(() => child.kill(program === 'spamd' ? 'SIGTERM' : 'SIGKILL') && ended)
    while (!isReady()) {
      if (child.exitCode !== null) throw new Error(`${program} did not start: ${readFileSync(log, 'utf8')}`)
      await sleep(50)
    }
  }

  const flags = ['--local', '--nouser-config', '--username=nobody', '--syslog=stderr', '--max-children=2']
  await start('spamd', [...flags, `--siteconfigpath=${folder}`, `--socketpath=${spamd}`], () =>
    readFileSync(log, 'utf8').includes('server started'),
  )
  // As Debian runs it, it does not scan mail from 127.0.0.1.
  await start('spamass-milter', ['-p', milter, '-i', '127.0.0.1', '--', '-U', spamd], () =>
    existsSync(milter),
  )
  chmodSync(milter, 0o666)
  return `unix:${milter}`
}
