import { existsSync, statSync } from 'node:fs'
import { chmod } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import type { TcpEndpoint } from '../../../config/endpoint.ts'
import { planExim } from '../exim.ts'
import { realPath, unixAccount } from '../system.ts'
import { siteFile } from './edits.ts'
import {
  findProcesses,
  findProgram,
  hangUp,
  inTemporaryFolder,
  pathAfter,
  reloadUnits,
  run,
  wordsOf,
} from './processes.ts'
import { type MailServer, withSpoolAt } from './program.ts'

export const EXIM_PROGRAMS = ['exim4', 'exim']

/** Exim's lists are split at colons, unless they begin by naming another sign. */
function listItems(list: string): string[] {
  const [, sign = ':', items = ''] = /^(?:<(\S))?(.*)/s.exec(list.trim()) ?? []
  return items.split(sign).map((item) => item.trim())
}

/** `isUsual` means that it is the configuration that Exim reads when none is named. */
export function eximAt(conf: string, isUsual: boolean): MailServer {
  const exim = findProgram(...EXIM_PROGRAMS) ?? 'exim'
  const isFolder = statSync(conf, { throwIfNoEntry: false })?.isDirectory()
  const oneFile = isFolder ? [join(conf, 'exim4.conf')].find(existsSync) : conf
  const generate = (file: string): Promise<string> =>
    run('update-exim4.conf', '--confdir', conf, '--output', file)
  /** Debian's folder must first be made into one file. */
  const withFile = <T>(use: (file: string) => Promise<T>): Promise<T> =>
    oneFile
      ? use(oneFile)
      : inTemporaryFolder(async (folder) => {
          await chmod(folder, 0o755)
          await generate(join(folder, 'exim.conf'))
          return use(join(folder, 'exim.conf'))
        })
  const options = (...names: string[]): Promise<string[]> =>
    withFile(async (file) => (await run(exim, '-C', file, '-n', '-bP', ...names)).split('\n'))

  async function ownListener(): Promise<TcpEndpoint | undefined> {
    const lists = await options('local_interfaces', 'daemon_smtp_ports', 'tls_on_connect_ports')
    const [interfaces = [], ports = [], encrypted = []] = lists.map(listItems)
    const found = interfaces.flatMap((one) => {
      const [, host, own] = /^\[?(0\.0\.0\.0|127(?:\.\d+){3})\]?(?:[.:](\d+))?$/.exec(one) ?? []
      const plain = (own ? [own] : ports).filter((port) => !encrypted.includes(port))
      return host
        ? plain.map((port) => ({
            host: host.replace('0.0.0.0', '127.0.0.1'),
            port: port === 'smtp' ? 25 : Number(port),
          }))
        : []
    })
    return found.find(({ port }) => port > 0)
  }

  return {
    name: 'Exim',
    conf,
    hostName: async () => (await options('primary_hostname'))[0] ?? '',

    async sockets() {
      const [user = ''] = await options('exim_user')
      const gid = (await unixAccount(user))?.groups[0]
      if (gid === undefined) throw new Fault('usage', `Exim's user, ${user}, does not exist.`)
      return { gid }
    },

    async plan({ config, milter }) {
      const { changes, notes } = await planExim(conf, milter)
      const edits = (await Promise.all(changes.map(siteFile))).flat()
      return withSpoolAt(ownListener, config, { edits, notes })
    },

    check: () => withFile((file) => run(exim, '-C', file, '-bV')),

    async reload() {
      if (isUsual && !oneFile) await run('update-exim4.conf')
      if (isUsual && (await reloadUnits('exim4', 'exim'))) return true
      const isOurs = (file?: string): boolean =>
        file
          ? file === realPath(oneFile ?? '') || (!oneFile && file.startsWith(`${realPath(conf)}/`))
          : isUsual
      const daemons = findProcesses((pid) => {
        const [program = '', ...words] = wordsOf(pid)
        return (
          /exim[^/]*$/.test(program) &&
          words.some((word) => word.startsWith('-bd')) &&
          isOurs(pathAfter('-C', pid))
        )
      })
      for (const file of oneFile ? [] : daemons.flatMap((pid) => pathAfter('-C', pid) ?? []))
        await generate(file)
      return hangUp(daemons)
    },

    // -odq leaves the message in the queue, and -N keeps any queue runner from delivering it.
    takeTestMessage: (send) =>
      withFile(async (file) => {
        const id = /id=(\S+)/.exec(await send([exim, '-C', file, '-bs', '-odq', '-N']))?.[1] ?? ''
        const spooled = await run(exim, '-C', file, '-Mvc', id).catch(() => undefined)
        if (spooled !== undefined) await run(exim, '-C', file, '-Mrm', id)
        return spooled
      }),
  }
}
