import { statSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { Folder } from '../../../node/folder.ts'
import { listenersOf } from '../../../node/operations/listeners.ts'
import { type Config, watchedFiles } from '../../../node/settings.ts'

/** What the unit runs, and where. All are absolute paths. */
interface Service {
  /** By default, the programs that are running now. */
  readonly node?: string
  readonly main?: string
  readonly dir: string
  /** Without it, the unit fits the default settings. */
  readonly config?: Config
  /** The mail server's, which may then open the milter's sockets. */
  readonly group?: string
}

export const SERVICE_USER = 'poebond'

export const MAIN = fileURLToPath(new URL('../../main.js', import.meta.url))

/** One word of a setting, in the quoting of systemd.syntax(7), with `%` kept from naming a specifier. */
function word(text: string): string {
  return /^[\w@+,./-]+$/.test(text) ? text : JSON.stringify(text).replaceAll('%', '%%')
}

function commandOf(...words: string[]): string {
  return words.map(word).join(' ').replaceAll('$', '$$$$')
}

/** The folders, other than the node's own, in which it makes Unix sockets. */
function socketFolders(dir: string, config?: Config): string[] {
  const folders = [config?.milter.listen, config?.milter.listen_last].flatMap((one) =>
    one && 'path' in one ? dirname(one.path) : [],
  )
  return [...new Set(folders)].filter((folder) => !`${folder}/`.startsWith(`${dir}/`))
}

/** The files and sockets that the settings name. */
function pathsIn(config: Config): string[] {
  const { gateway, recall, spool, store } = config
  const sockets = [gateway.next_hop, spool.deliver_to].map((one) =>
    one && 'path' in one ? one.path : undefined,
  )
  const secrets = [recall.dovecot_key_file, recall.webhook_token_file, store.password_file]
  const inUrl = Array.from(store.url?.matchAll(/=(\/[^&]*)/g) ?? [], ([, path]) => path)
  return [...watchedFiles(config), ...sockets, ...secrets, ...inUrl].flatMap((path) => path ?? [])
}

/** A unit that can write to the node's folder, listen where its settings say and use the network, and little else. */
export function systemdUnit(service: Service): string {
  const { node = process.execPath, main = MAIN, dir, config, group = 'postfix' } = service
  const sockets = socketFolders(dir, config)
  const paths = [node, main, dir, ...sockets, ...(config ? pathsIn(config) : [])].map((path) =>
    resolve(dir, path),
  )
  const needs = (place: RegExp): boolean => paths.some((path) => place.test(`${path}/`))
  const hasLowPort =
    config && listenersOf(config).some(({ listen }) => 'port' in listen && listen.port < 1024)
  const capability = hasLowPort ? 'CAP_NET_BIND_SERVICE' : ''
  // A folder that is there already may be the mail server's own, so it is never changed.
  const makeFolder = `[ -e "$0" ] || install -d -o ${SERVICE_USER} -g "$1" -m 2750 "$0"`
  return [
    '[Unit]',
    'Description=poebond node',
    'Wants=network-online.target',
    `After=network-online.target time-sync.target${config?.store.url ? ' postgresql.service' : ''}`,
    'Before=postfix.service postfix@-.service exim4.service sendmail.service',
    `ConditionPathExists=${dir.replaceAll('%', '%%').replaceAll('\n', '?')}/poebond.toml`,
    '',
    '[Service]',
    // The start is over, and Postfix's begins, only once every listener serves.
    'Type=notify',
    'NotifyAccess=all',
    'TimeoutStartSec=300',
    ...sockets.map((folder) => `ExecStartPre=+${commandOf('/bin/sh', '-c', makeFolder, folder, group)}`),
    `ExecStart=${commandOf(node, main, 'run', '--dir', dir)}`,
    `ExecReload=${commandOf(node, main, 'reload', '--dir', dir)}`,
    `User=${SERVICE_USER}`,
    // For a node that hangs or fails every message. The usual signal would dump a core, with the key in it.
    'WatchdogSec=120',
    'WatchdogSignal=SIGKILL',
    'Restart=on-failure',
    'RestartSec=5',
    'LimitNOFILE=16384',
    'UMask=0077',
    'ProtectSystem=strict',
    `ReadWritePaths=${[dir, ...sockets.map((folder) => `-${folder}`)].map(word).join(' ')}`,
    `ProtectHome=${needs(/^\/(?:home|root|run\/user)\//) ? 'read-only' : 'yes'}`,
    `PrivateTmp=${needs(/^(?:\/var)?\/tmp\//) ? 'no' : 'yes'}`,
    'PrivateDevices=yes',
    'NoNewPrivileges=yes',
    `CapabilityBoundingSet=${capability}`,
    ...(capability ? [`AmbientCapabilities=${capability}`] : []),
    'ProtectClock=yes',
    'ProtectControlGroups=yes',
    'ProtectHostname=yes',
    'ProtectKernelLogs=yes',
    'ProtectKernelModules=yes',
    'ProtectKernelTunables=yes',
    'ProtectProc=invisible',
    // Netlink is how libp2p lists the host's addresses.
    'RestrictAddressFamilies=AF_INET AF_INET6 AF_UNIX AF_NETLINK',
    'RestrictNamespaces=yes',
    'RestrictRealtime=yes',
    'RestrictSUIDSGID=yes',
    'RemoveIPC=yes',
    // MemoryDenyWriteExecute is left out: V8 and the minting kernel make code as they run.
    'LockPersonality=yes',
    'SystemCallArchitectures=native',
    'SystemCallFilter=@system-service',
    'SystemCallFilter=~@privileged',
    'SystemCallErrorNumber=EPERM',
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  ].join('\n')
}

/** The unit for the node in this folder, with warnings about what no unit can fix. */
export async function setUpSystemd(
  path: string,
  group: string,
): Promise<{ unit: string; warnings: string[] }> {
  const dir = resolve(path)
  const config = await new Folder(dir).config()
  const isUnwritable = (folder: string): boolean => {
    const found = statSync(folder, { throwIfNoEntry: false })
    return found !== undefined && found.uid !== statSync(dir).uid && (found.mode & 0o002) === 0
  }
  const advice = 'Put it in a new folder, such as /var/spool/postfix/poebond, which the unit then makes'
  const warnings = socketFolders(dir, config)
    .filter(isUnwritable)
    .map((folder) => `the node cannot make a socket in ${folder}, which belongs to another user. ${advice}.`)
  return { unit: systemdUnit({ dir, config, group }), warnings }
}
