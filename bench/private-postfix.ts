import { execFile, execFileSync } from 'node:child_process'
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { promisify } from 'node:util'

const SERVICES = `
pickup unix n - n 60 1 pickup
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
flush unix n - n 1000? 0 flush
proxymap unix - - n - - proxymap
smtp unix - - n - - smtp
relay unix - - n - - smtp
lmtp unix - - n - - lmtp
showq unix n - n - - showq
error unix - - n - - error
retry unix - - n - - error
anvil unix - - n - 1 anvil
scache unix - - n - 1 scache
postlog unix-dgram n - n - 1 postlogd
`

export interface PostfixOptions {
  /** An empty folder that anyone may enter. */
  readonly folder: string
  readonly name: string
  readonly port: number
  readonly nextHop: number
  /** Further lines for main.cf and master.cf. */
  readonly main?: readonly string[]
  readonly master?: readonly string[]
  /** Given the folder of those files, the text to add to main.cf before Postfix starts. */
  readonly fit?: (etc: string) => Promise<string>
}

interface PrivatePostfix {
  readonly etc: string
  readonly log: string
  stop(): Promise<unknown>
}

/** Starts a Postfix that relays everything to one port on loopback. It needs root. The tests use it too. */
export async function startPrivatePostfix(options: PostfixOptions): Promise<PrivatePostfix> {
  const { folder, name, port, nextHop, main = [], master = [], fit } = options
  const [etc, log] = [join(folder, 'etc'), join(folder, 'log')]
  const [queue, data] = [join(folder, 'queue'), join(folder, 'data')]
  for (const path of [etc, queue, data]) mkdirSync(path)
  execFileSync('chown', ['postfix', data])
  const settings = [
    'compatibility_level = 3.6',
    `myhostname = ${name}`,
    `queue_directory = ${queue}`,
    `data_directory = ${data}`,
    `maillog_file = ${log}`,
    `maillog_file_prefixes = ${folder}`,
    'inet_interfaces = 127.0.0.1',
    'inet_protocols = ipv4',
    'mynetworks = 127.0.0.0/8 192.0.2.0/24',
    'mydestination =',
    'alias_maps =',
    `relayhost = [127.0.0.1]:${nextHop}`,
    'smtp_dns_support_level = disabled',
    'smtpd_peername_lookup = no',
    'smtpd_authorized_xclient_hosts = 127.0.0.0/8',
    'local_header_rewrite_clients =',
    'in_flow_delay = 0',
    ...main,
  ]
  writeFileSync(join(etc, 'main.cf'), `${settings.join('\n')}\n`)
  writeFileSync(
    join(etc, 'master.cf'),
    [`127.0.0.1:${port} inet n - n - - smtpd`, ...master, SERVICES].join('\n'),
  )
  if (fit) appendFileSync(join(etc, 'main.cf'), await fit(etc))
  const env = { PATH: `${process.env.PATH}:/usr/sbin` }
  const postfix = (action: string): Promise<unknown> =>
    promisify(execFile)('postfix', ['-c', etc, action], { env })
  await postfix('start')
  return { etc, log, stop: () => postfix('abort').catch(() => {}) }
}
