import { writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { Fault } from '../../../../base/fault.ts'
import { canonicalDomain } from '../../../../bonds/address.ts'
import { formatEndpoint } from '../../../config/endpoint.ts'
import { servedDomains } from '../../../config/node.ts'
import type { Config } from '../../../settings.ts'
import { postfixDelimiter } from '../delimiter.ts'
import { type PostfixConfig, readPostfix } from '../postfix-config.ts'
import { postfixLines, SiteMilters } from '../postfix-milters.ts'
import { realPath, unixAccount } from '../system.ts'
import { changeOf, siteFile, withLastLineEnded } from './edits.ts'
import { inTemporaryFolder, run } from './processes.ts'
import { loopback, type MailServer } from './program.ts'

/** A milter's address, alone or in braces with its own settings. */
const MILTER = /\{\s*((?:inet|unix|local):[^\s,{}]+)[^{}]*\}|\b((?:inet|unix|local):[^\s,{}]+)/g

/** What every copy from the spool must get past, whoever first sent it. */
const OPEN = [
  ...['client', 'helo', 'sender', 'recipient'].map((stage) => `smtpd_${stage}_restrictions=`),
  'smtpd_relay_restrictions=check_client_access,static:permit,reject',
]
/** Settings of main.cf that would stop a client which speaks plain SMTP, or filter its mail a second time. */
const IN_THE_WAY = {
  smtpd_tls_security_level: /encrypt/,
  smtpd_upstream_proxy_protocol: /./,
  smtpd_proxy_filter: /./,
  smtpd_data_restrictions: /check_policy_service/,
  smtpd_end_of_data_restrictions: /./,
}

const SHARED_NAMES =
  'recipient_delimiter is taken from Postfix. If a user\'s own name has one of its characters, as mary-ann@ may, read "Subaddresses" in docs/operators/site.md before you hold mail.'

function openTo({ main }: PostfixConfig): string[] {
  const cleared = Object.entries(IN_THE_WAY).filter(([name, value]) => value.test(main.value(name)))
  return [...OPEN, ...cleared.map(([name]) => `${name}=`)]
}

function spoolListener(postfix: PostfixConfig, address: string): string {
  const options = ['smtpd_authorized_xclient_hosts=127.0.0.1', ...openTo(postfix)]
  return [
    '# Begin of what "poebond setup" wrote. The node hands back the mail in its spool here.',
    `${address} inet n - n - - smtpd`,
    ...options.map((option) => `  -o ${option}`),
    '# End of what "poebond setup" wrote\n',
  ].join('\n')
}

/** Gives the node's listeners their new addresses wherever they are named, or takes them out if there are none. */
function moved(text: string, from: SiteMilters, to?: SiteMilters): string {
  const GONE = '\0'
  return text
    .replace(new RegExp(`^[ \\t]*#.*|${MILTER.source}`, 'gm'), (item, braced?: string, bare?: string) => {
      const address = braced ?? bare
      const old = address && from.meant(address)
      if (!old || to?.meant(address)) return item
      const next = old === from.first ? to?.first : to?.last
      return to && next ? item.replace(address, () => to.addressOf(next)) : GONE
    })
    .replaceAll(new RegExp(`${GONE}[ \\t]*,[ \\t]*`, 'g'), '')
    .replaceAll(new RegExp(`,?[ \\t]*${GONE}`, 'g'), '')
}

/** Puts a line in place of the last of its name, with the lines that continue that, or else at the end. */
function withLine(text: string, line: string): string {
  const pattern = new RegExp(
    `^${/^\w+/.exec(line)}[ \\t]*=.*(?:(?:\\r?\\n[ \\t]*(?:#.*)?)*\\r?\\n[ \\t]+[^\\s#].*)*`,
    'gm',
  )
  const last = [...text.matchAll(pattern)].at(-1)
  if (!last) return `${withLastLineEnded(text)}${line}\n`
  const comments = last[0].match(/^[ \t]*#.*/gm) ?? []
  const plain = (one: string): string => one.replace(/^[ \t]*#.*/gm, '').replace(/[\s,]+/g, '')
  if (plain(last[0]) === plain(line)) return text
  return text.slice(0, last.index) + [line, ...comments].join('\n') + text.slice(last.index + last[0].length)
}

export function postfixAt(conf: string): MailServer {
  const [mainCf, masterCf] = [join(conf, 'main.cf'), join(conf, 'master.cf')]
  const postconf = async (name: string): Promise<string> =>
    (await run('postconf', '-c', conf, '-xh', name)).trim()
  const chainOf = async (milter: Config['milter']): Promise<SiteMilters> =>
    new SiteMilters(await readPostfix(conf), milter)
  const isRunning = (): Promise<boolean> =>
    run('postfix', '-c', conf, 'status').then(
      () => true,
      () => false,
    )

  return {
    name: 'Postfix',
    conf,
    hostName: () => postconf('myhostname'),

    async sockets() {
      const [user, queue] = await Promise.all([postconf('mail_owner'), postconf('queue_directory')])
      const gid = (await unixAccount(user))?.groups[0]
      if (gid === undefined) throw new Fault('usage', `Postfix's mail_owner, ${user}, does not exist.`)
      return { gid, folder: join(realPath(queue), 'poebond') }
    },

    async plan({ config, milter, freePort }) {
      const [from, to] = await Promise.all([chainOf(config.milter), chainOf(milter)])
      const main = await changeOf(mainCf, (text) => moved(text, from, to))
      const master = await changeOf(masterCf, (text) => moved(text, from, to))
      const postfix = await inTemporaryFolder(async (folder) => {
        await writeFile(join(folder, 'main.cf'), main.after)
        await writeFile(join(folder, 'master.cf'), master.after)
        return { ...(await readPostfix(folder)), folder: conf }
      })
      const delimiter = postfixDelimiter(postfix)
      const isNew = delimiter !== config.recipient_delimiter
      const { lines, notes } = postfixLines(postfix, milter, { ...config, recipient_delimiter: delimiter })
      const unserved = config.hosted_domains_file
        ? []
        : postfix.main
            .list('virtual_mailbox_domains')
            .filter((one) => canonicalDomain(one) && !servedDomains(config).includes(one.toLowerCase()))
      const listener = config.spool.deliver_to
        ? undefined
        : loopback(await freePort(main.after + master.after))
      const address = listener && formatEndpoint(listener)
      const services = address
        ? withLastLineEnded(master.after) + spoolListener(postfix, address)
        : master.after
      return {
        edits: [
          ...(await siteFile({ ...master, after: services })),
          ...(await siteFile({ ...main, after: lines.reduce(withLine, main.after) })),
        ],
        notes: [
          ...notes,
          ...(isNew && /[^+]/.test(delimiter) ? [SHARED_NAMES] : []),
          ...unserved.map(
            (one) => `Postfix takes mail for ${one}. Add it to hosted_domains in poebond.toml.`,
          ),
        ],
        settings: {
          ...(isNew && { recipient_delimiter: delimiter }),
          ...(address && { 'spool.deliver_to': address }),
        },
        listeners: listener ? [listener] : [],
      }
    },

    async check() {
      await run('postconf', '-c', conf, '-M')
      await run('postfix', '-c', conf, 'check')
    },

    async reload() {
      if (!(await isRunning())) return false
      await run('postfix', '-c', conf, 'reload')
      return true
    },

    // The SMTP server is started as master starts it, with the same user and chroot, and puts the message on hold.
    async takeTestMessage(send) {
      if (!(await isRunning())) throw new Fault('usage', 'it is not running')
      const postfix = await readPostfix(conf)
      const hold = [
        'smtpd_client_restrictions=check_client_access,static:HOLD',
        'smtpd_reject_unlisted_recipient=no',
      ]
      const options = [
        ...openTo(postfix),
        ...hold,
        'smtpd_sasl_auth_enable=no',
        'smtpd_tls_security_level=none',
      ]
      const reply = await send([
        ...['env', `MAIL_CONFIG=${conf}`, join(await postconf('daemon_directory'), 'smtpd'), '-S', '-u'],
        ...(postfix.services.some(({ isChrooted }) => isChrooted) ? ['-c'] : []),
        ...options.flatMap((option) => ['-o', option]),
      ])
      const id = /queued as (\w+)/.exec(reply)?.[1] ?? ''
      const header = await run('postcat', '-c', conf, '-hq', id).catch(() => undefined)
      await run('postsuper', '-c', conf, '-d', id, 'hold')
      return header
    },

    async revertEdited(files, now, next) {
      const [from, to] = await Promise.all([chainOf(now), chainOf(next)])
      const paths = [mainCf, masterCf].map(realPath)
      // A site that had joined the node by hand has its earlier lines back by now, and stays joined.
      const earlier = await Promise.all(
        paths.map((path) => changeOf(`${path}.before-poebond`, (text) => moved(text, to))),
      )
      const wasJoined = earlier.some(({ before, after }) => before !== after)
      for (const path of paths) {
        const text = files.get(path)
        // A list that we added goes, if nothing is left in it.
        const unlessOurs = (line: string, name: string): string =>
          new RegExp(`^${name}\\b`, 'm').test(earlier[0]?.before ?? '') ? line : ''
        if (!text) continue
        const without = moved(text, from, wasJoined ? to : undefined)
        files.set(
          path,
          without === text ? text : without.replace(/^(\w*smtpd_milters) =\n(?![ \t])/gm, unlessOurs),
        )
      }
    },
  }
}
