import { readdir, readFile, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import type { TcpEndpoint } from '../../../config/endpoint.ts'
import { planSendmail } from '../sendmail.ts'
import { readConfigFile, realPath, unixAccount } from '../system.ts'
import { asBytes, asText, changeOf, readBytes, siteFile } from './edits.ts'
import { merge } from './merge.ts'
import { daemonIn, findProgram, hangUp, inTemporaryFolder, reloadUnits, run } from './processes.ts'
import { loopback, type MailServer, withSpoolAt } from './program.ts'

/** Postfix and Exim also bring a program named `sendmail`. */
export const SENDMAIL_PROGRAMS = ['sendmail-mta', 'sendmail.sendmail']

/** `conf` is the .mc file. Sendmail reads the .cf file beside it. */
export function sendmailAt(conf: string, isUsual: boolean): MailServer {
  const sendmail = findProgram(...SENDMAIL_PROGRAMS) ?? 'sendmail'
  const cf = conf.replace(/(?:\.mc)?$/, '.cf')
  const options = async (name: string): Promise<string[]> =>
    Array.from((await readConfigFile(cf)).matchAll(new RegExp(`^O ${name}=(.*)`, 'gm')), ([, value = '']) =>
      value.trim(),
    )
  const inTestMode = (command: string): Promise<string> =>
    run(
      'sh',
      '-c',
      'echo "$2" | "$0" -C "$1" -bt 2>&1 || { "$0" -C "$1" -bt </dev/null >&2; exit 1; }',
      sendmail,
      cf,
      command,
    )

  /** Makes in the .cf only what the change to the .mc makes in m4's output, so that edits by hand stay. */
  const rebuilt = (built: string, before: string, after: string): Promise<string> =>
    inTemporaryFolder(async (folder) => {
      const build = async (text: string): Promise<string> => {
        await writeFile(join(folder, 'sendmail.mc'), text)
        const output = await run(
          'sh',
          '-c',
          'cd "$(dirname "$0")" && m4 "$1"',
          conf,
          join(folder, 'sendmail.mc'),
        )
        return output.replace(/^##### built .*\n/m, '')
      }
      const { text, isWhole } = merge(await build(before), await build(after), built)
      if (isWhole) return text
      throw new Fault('usage', `${cf} is not what m4 builds from ${conf}. Build it again, and then run this.`)
    })

  async function ownListener(): Promise<TcpEndpoint | undefined> {
    const daemons = await options('DaemonPortOptions')
    const ports = (daemons.length > 0 ? daemons : ['']).map((daemon) => {
      // Sendmail knows each of these by its first letter.
      const part = (letter: string): string =>
        new RegExp(`(?:^|,)\\s*${letter}\\w*=([^,\\s]*)`).exec(daemon)?.[1] ?? ''
      const isPlain =
        /^(?:|127\.0\.0\.1|0\.0\.0\.0)$/.test(part('A')) && part('F') !== 'inet6' && !/[as]/.test(part('M'))
      return isPlain ? Number(part('P').replace(/^(?:smtp)?$/, '25')) : 0
    })
    return ports.filter(Boolean).map(loopback)[0]
  }

  return {
    name: 'Sendmail',
    conf,
    hostName: async () => /^> (\S+)$/m.exec(await inTestMode('$j'))?.[1] ?? '',

    async sockets() {
      const [user = 'root'] = (await options('RunAsUser')).flatMap((one) => one.split(':'))
      return { gid: (await unixAccount(user))?.groups[0] ?? 0 }
    },

    async plan({ config, milter }) {
      const { changes, notes } = await planSendmail(conf, milter)
      const edits = []
      for (const change of changes) {
        const built = await changeOf(cf, (text) => text)
        const after = await rebuilt(built.before, change.before, change.after)
        edits.push(...(await siteFile(change)), ...(await siteFile({ ...built, after })))
      }
      return withSpoolAt(ownListener, config, { edits, notes })
    },

    check: () => inTestMode(''),

    async reload() {
      if (isUsual && (await reloadUnits('sendmail'))) return true
      const [pidFile = isUsual ? '/run/sendmail.pid' : ''] = await options('PidFile')
      // The file's second line is the daemon's command line.
      const isOurs = isUsual || (await readFile(pidFile, 'utf8').catch(() => '')).includes(cf)
      return isOurs && hangUp(daemonIn(pidFile, 'sendmail'))
    },

    // The message goes into a queue of its own, which no queue runner knows.
    takeTestMessage: (send) =>
      inTemporaryFolder(async (queue) => {
        await send([sendmail, '-C', cf, '-bs', '-odd', `-OQueueDirectory=${queue}`])
        const [control] = (await readdir(queue)).filter((name) => /^[qh]f/.test(name))
        return control && (await readFile(join(queue, control), 'utf8')).replace(/^H\?[^?]*\?/gm, '')
      }),

    async revertEdited(files) {
      const [mcPath, cfPath] = [realPath(conf), realPath(cf)]
      if (!/^[^#].*poebond/m.test(files.get(cfPath) ?? '')) return
      const [built, source] = await Promise.all([readBytes(cfPath), readBytes(mcPath)])
      files.set(
        cfPath,
        asBytes(await rebuilt(asText(built), asText(source), asText(files.get(mcPath) ?? source))),
      )
    },
  }
}
