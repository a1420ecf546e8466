/** What the unit runs, and where. All are absolute paths. */
export interface Service {
  readonly node: string
  readonly main: string
  readonly dir: string
}

export const SERVICE_USER = 'poebond'

/** One word of a setting, in the quoting of systemd.syntax(7), with `%` kept from naming a specifier. */
function word(text: string): string {
  return /^[\w@+,./-]+$/.test(text) ? text : JSON.stringify(text).replaceAll('%', '%%')
}

/** A unit that can write to the node's folder and use the network, and little else. */
export function systemdUnit({ node, main, dir }: Service): string {
  const needs = (place: RegExp): boolean => [node, main, dir].some((path) => place.test(`${path}/`))
  const command = [node, main, 'run', '--dir', dir].map(word).join(' ').replaceAll('$', '$$$$')
  return [
    '[Unit]',
    'Description=poebond node',
    'Wants=network-online.target',
    'After=network-online.target time-sync.target',
    'Before=postfix.service postfix@-.service',
    '',
    '[Service]',
    `ExecStart=${command}`,
    `User=${SERVICE_USER}`,
    'Restart=on-failure',
    'RestartSec=5',
    'LimitNOFILE=16384',
    'UMask=0077',
    'ProtectSystem=strict',
    `ReadWritePaths=${word(dir)}`,
    `ProtectHome=${needs(/^\/(?:home|root|run\/user)\//) ? 'read-only' : 'yes'}`,
    `PrivateTmp=${needs(/^(?:\/var)?\/tmp\//) ? 'no' : 'yes'}`,
    'PrivateDevices=yes',
    'NoNewPrivileges=yes',
    'CapabilityBoundingSet=',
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
    'SystemCallErrorNumber=EPERM',
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  ].join('\n')
}
