import { readFile } from 'node:fs/promises'
import { isIPv6 } from 'node:net'
import { resolve } from 'node:path'
import { codeOf, Fault } from '../../../base/fault.ts'
import { dialAddress, type Endpoint } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import type { Plan } from './changes.ts'

// Sendmail reads sendmail.cf, which m4 builds from sendmail.mc. After a change to the .mc:
//
// - Check it with `m4 sendmail.mc > new.cf` and `sendmail -C new.cf -bt < /dev/null`. The second fails if a
//   line is bad, and writes why. Only the daemon finds a filter that is listed and not defined, so see that it starts.
// - Build it with `make -C /etc/mail`. It needs the package sendmail-cf.
// - Reload it with `systemctl restart sendmail`, or with SIGHUP to the daemon.
//
// Sendmail does not start if a group or everyone may write to a Unix socket's folder, or to one above it.
//
// The spool hands mail back to Sendmail's own port on loopback, usually 127.0.0.1:25, which relays for this host.
// Sendmail has no XCLIENT, so the site's filters see a copy as local mail. The node knows its own copy.

export const SENDMAIL_PLACES = ['/etc/mail/sendmail.mc']

const [BEGIN, END] = [
  'dnl # Begin of what "poebond setup sendmail" wrote',
  'dnl # End of what "poebond setup sendmail" wrote',
]
const OUR_BLOCK = new RegExp(`^${BEGIN}\\r?\\n[^]*?^${END}(?:\\r?\\n)?`, 'gm')
const [FIRST, LAST] = ['poebond', 'poebond_last']

/** Sendmail waits 10 s for an answer by default, and the node may take 20 s. With no F=, mail flows while the node is down. */
const TIMEOUTS = 'T=C:10s;S:1m;R:1m;E:5m'

/** Without the login the node bonds nothing for users. The queue id joins its listeners. */
const MACROS = { confMILTER_MACROS_CONNECT: 'j', confMILTER_MACROS_ENVFROM: 'i, {auth_authen}' }

/** A comment, or a call with its arguments. Sendmail's m4 takes only `dnl` for a comment, and not `#`. */
const call = (name: string): RegExp => new RegExp(`\\bdnl\\b.*|\\b${name}\\(([^)]*)\\)`, 'g')
/** Sendmail knows each of a daemon's options by its first letter. */
const OWN_FILTERS = /([`,]\s*I\w*\s*=\s*)([^,']*)/i

async function readMc(conf: string): Promise<string> {
  try {
    return await readFile(conf, 'utf8')
  } catch (error) {
    throw new Fault('usage', `cannot read Sendmail's configuration in ${conf} (${codeOf(error)}).`, error)
  }
}

export async function sendmailMentionsNode(conf: string): Promise<boolean> {
  return (await readMc(conf)).includes(BEGIN)
}

function socketOf(endpoint: Endpoint): string {
  if ('path' in endpoint) return `local:${endpoint.path}`
  const { host, port } = dialAddress(endpoint)
  // Sendmail 8.17 accepts an address in brackets, but cannot connect to it.
  return `${isIPv6(host) ? 'inet6' : 'inet'}:${port}@${host}`
}

/** So that ways to write one socket compare as equal. */
const plainSocket = (socket: string): string =>
  socket.replace(/^(?:unix|local|inet6?):|\[(?:IPv6:)?|\]/gi, '').replace(/@localhost$/i, '@127.0.0.1')

/** Has m4 add to both ends of a list, which may be empty. Sendmail cannot read a list that has an empty item. */
function extend(list: string, first: string, last?: string): string {
  const own = `defn(\`${list}')`
  return `define(\`${list}', \`${first}'ifelse(${own}, \`', \`', \`\`, '${own}')${last ? `\`, ${last}'` : ''})`
}

/** The changes to sendmail.mc that put the node first and last among Sendmail's filters. */
export async function planSendmail(conf: string, { listen, listen_last }: Config['milter']): Promise<Plan> {
  const before = await readMc(conf)
  const site = before.replace(OUR_BLOCK, '')
  const refuse = (problem: string): Fault => new Fault('usage', `${conf}: ${problem}.`)
  if (/^V\d+\/\w+/m.test(site))
    throw refuse('m4 has built this file. Name the .mc file that it is built from')

  const ours = new Map([[FIRST, socketOf(listen)]])
  if (listen_last) ours.set(LAST, socketOf(listen_last))
  const sockets = [...ours.values()]
  const odd = sockets.find((socket) => /[\s,`'"$#()\\]/.test(socket))
  if (odd) throw refuse(`it cannot name the socket ${odd}. Choose a plainer path in poebond.toml`)
  for (const [, given = ''] of site.matchAll(call('(?:INPUT_)?MAIL_FILTER'))) {
    const [name = '', socket = ''] = [/[^\s`',]+/.exec(given)?.[0], /\bS\w*=([^\s,']+)/.exec(given)?.[1]]
    if ([FIRST, LAST].includes(name) || sockets.map(plainSocket).includes(plainSocket(socket)))
      throw refuse(`its filter "${name}" is the node, added by hand. Take that out, and run this again`)
  }

  const notes = listen_last
    ? []
    : ['The node cannot see what later filters refuse or change. Set milter.listen_last, and run this again.']
  const surround = (others: string[]): string[] => [FIRST, ...others, ...(listen_last ? [LAST] : [])]
  const edited = site.replace(call('DAEMON_OPTIONS'), (whole, options?: string) =>
    options === undefined
      ? whole
      : whole.replace(OWN_FILTERS, (option, key: string, list: string) => {
          const names = list.match(/[^\s;]+/g)
          if (names) return key + surround(names.filter((one) => one !== FIRST && one !== LAST)).join(';')
          notes.push(
            `${whole} turns filters off. That is right only for mail that has passed the node already.`,
          )
          return option
        }),
  )

  // The block comes last and lets m4 extend each list, so it also covers what included files define.
  const lines = [
    ...[...ours].map(([name, socket]) => `MAIL_FILTER(\`${name}', \`S=${socket}, ${TIMEOUTS}')`),
    extend('confINPUT_MAIL_FILTERS', FIRST, listen_last && LAST),
    ...Object.entries(MACROS).map(([list, names]) => extend(list, names)),
  ]
  const block = [BEGIN, ...lines.map((line) => `${line}dnl`), END].join('\n')
  const after = `${edited.replace(/\n?$/, '\n')}${block}\n`
  return { changes: after === before ? [] : [{ path: resolve(conf), before, after }], notes }
}
