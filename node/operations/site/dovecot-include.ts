import { join, relative, resolve } from 'node:path'
import { type DovecotBlock, type DovecotSite, SIEVE_PROTOCOLS, sieveSettings } from './dovecot-config.ts'
import { DOVECOT_EXTENSIONS, REPORT_SOCKET, STANDARD_EXTENSIONS } from './sieve-scripts.ts'

/** What the operator chose. It is kept in the include's first line, for the next run and for `doctor`. */
export interface DovecotChoices {
  /** The group whose processes may report, in place of what the configuration shows. */
  readonly group?: string
  /** How many stars in X-Spam-Level cost the sender their postage, or 0 for none. */
  readonly filterStars: number
  /** Whether mail that the spam filter has flagged is filed in Junk too, for a site with no such rule of its own. */
  readonly fileFlagged?: boolean
  /** The loopback port on which doveadm listens for mail recall. With none, or 0, no listener is added. */
  readonly recallPort?: number
}

const HEADING = '# Written by "poebond setup dovecot'

export function choicesIn(include: string): DovecotChoices | undefined {
  if (!include.startsWith(HEADING)) return undefined
  const flag = (name: string): string | undefined => new RegExp(`^.* --${name} ([^\\s"]+)`).exec(include)?.[1]
  const count = (name: string): number => Number(flag(name) ?? 0)
  return {
    group: flag('group'),
    filterStars: count('filter-stars'),
    recallPort: count('recall-port'),
    fileFlagged: /^.* --file-flagged/.test(include),
  }
}

export const SCRIPT_FILES = {
  arrival: 'poebond-arrival.sieve',
  junk: 'poebond-junk.sieve',
  move: 'poebond-move.sieve',
}
type ScriptPaths = Record<keyof typeof SCRIPT_FILES, string>

export const RECALL_INCLUDE = 'poebond-recall.conf'

const PLUGINS = ['sieve_imapsieve', 'sieve_extprograms']
const PROTOCOL_PLUGIN = { imap: 'imap_sieve', lmtp: 'sieve', lda: 'sieve' }

export const block = (heading: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : [`${heading} {`, ...lines.map((line) => `  ${line}`), '}']
export const set = (key: string, value: string): string =>
  `${key} = ${/[#"\\]/.test(value) ? `"${value.replace(/["\\]/g, '\\$&')}"` : value}`.trimEnd()

/** Whether users' own scripts may use an extension. */
export function isOpenToUsers(sieve: DovecotBlock, extension: string): boolean {
  const has = (key: string, signs: string[]): boolean =>
    signs.some((sign) => sieve.words(key).includes(sign + extension))
  if (has('sieve_global_extensions', ['', '+']) || has('sieve_extensions', ['-'])) return false
  const keepsDefaults = sieve.words('sieve_extensions').every((word) => /^[+-]/.test(word))
  return has('sieve_extensions', ['', '+']) || (keepsDefaults && STANDARD_EXTENSIONS.includes(extension))
}

/** The extensions that must be made global. Users cannot use a global one, so any that they have now is left out. */
function missingExtensions(sieve: DovecotBlock): string[] {
  const global = sieve.words('sieve_global_extensions').map((word) => word.replace(/^\+/, ''))
  return [...STANDARD_EXTENSIONS, ...DOVECOT_EXTENSIONS].filter(
    (one) => !global.includes(one) && !isOpenToUsers(sieve, one),
  )
}

/** In 2.3 a setting replaces the last of its name, and a numbered sequence ends at its first gap. */
function sieveLines23(sieve: DovecotBlock, scripts: ScriptPaths): string[] {
  const before = (n: number): string => `sieve_before${n === 1 ? '' : n}`
  const rule = (n: number): string => `imapsieve_mailbox${n}_`
  const firstGap = (key: (n: number) => string, n = 1): number =>
    sieve.get(key(n)) ? firstGap(key, n + 1) : n
  const theirs = Array.from({ length: firstGap(before) - 1 }, (_, index) => sieve.get(before(index + 1)))
  const sequence = [scripts.arrival, ...theirs, scripts.junk]
  const free = firstGap((n) => `${rule(n)}name`)
  // Dovecot skips a second rule for "*". This pattern means the same.
  const ours = { name: '**', causes: 'COPY APPEND', before: `file:${scripts.move}` }
  // Settings that lay beyond a gap, or had no rule, would come into force now. So they are cleared.
  const dormant = [
    before(sequence.length + 1),
    `${rule(free + 1)}name`,
    ...['from', 'after', 'copy_source_after'].map((key) => rule(free) + key),
  ]
  const added = missingExtensions(sieve).map((one) => `+${one}`)
  return [
    set('sieve_plugins', [...new Set([...sieve.words('sieve_plugins'), ...PLUGINS])].join(' ')),
    set('sieve_global_extensions', [...sieve.words('sieve_global_extensions'), ...added].join(' ')),
    ...sequence.map((script, index) => set(before(index + 1), script)),
    ...Object.entries(ours).map(([key, value]) => set(rule(free) + key, value)),
    ...dormant.filter((key) => sieve.get(key)).map((key) => set(key, '')),
  ]
}

/** In 2.4 a list can be added to. */
function append24(key: string, words: readonly string[]): string[] {
  const flags = words.map((word) => set(word, 'yes'))
  return block(key, flags)
}

function scriptLines24({ arrival, junk, move }: ScriptPaths): string[] {
  const script = (name: string, path: string, ...more: string[]): string[] =>
    block(`sieve_script poebond-${name}`, ['type = before', 'driver = file', set('path', path), ...more])
  return [
    ...script('arrival', arrival, 'precedence = 0'),
    ...script('junk', junk),
    ...script('move', move, 'precedence = 0', 'cause = copy append'),
  ]
}

/** The text of poebond.conf. */
export function dovecotInclude(site: DovecotSite, out: string, choices: DovecotChoices): string {
  const isOld = site.version === '2.3'
  const scripts = {
    arrival: join(out, SCRIPT_FILES.arrival),
    junk: join(out, SCRIPT_FILES.junk),
    move: join(out, SCRIPT_FILES.move),
  }
  // The path is relative to base_dir, but leads out of it: base_dir is emptied at each boot, and 2.3 makes no folder for a socket.
  const socketFolder = (settings: DovecotBlock): string =>
    sieveSettings(settings).get('sieve_execute_socket_dir') || relative(site.baseFolder, site.stateFolder)
  const sieveLines = (settings: DovecotBlock): string[] => {
    const sockets = set('sieve_execute_socket_dir', socketFolder(settings))
    if (isOld) return block('plugin', [sockets, ...sieveLines23(sieveSettings(settings), scripts)])
    const extensions = append24('sieve_global_extensions', missingExtensions(settings))
    return [sockets, ...append24('sieve_plugins', PLUGINS), ...extensions]
  }
  const general = sieveLines(site.settings)
  // Who may connect to the service: the group that was chosen, or else the mail user, or else Dovecot's own processes.
  const user = choices.group ? undefined : site.mailUser
  const group = choices.group ?? site.internalGroup

  const protocols = SIEVE_PROTOCOLS.flatMap((name) => {
    const settings = site.protocols[name]
    const plugin = PROTOCOL_PLUGIN[name]
    const own = sieveLines(settings)
    const groups = settings.words('mail_access_groups')
    // Where the list is read from a file, $mail_plugins stands for the file's name.
    const loaded = settings.isFromFile('mail_plugins') ? settings.words('mail_plugins') : ['$mail_plugins']
    const loading = isOld
      ? [set('mail_plugins', [...loaded, plugin].join(' '))]
      : append24('mail_plugins', [plugin])
    // The LDA does not start as root, so it cannot take a further group.
    const joins = !user && name !== 'lda' && !groups.includes(group)
    return block(`protocol ${name}`, [
      ...(settings.words('mail_plugins').includes(plugin) ? [] : loading),
      ...(joins ? [set('mail_access_groups', [...groups, group].join(' '))] : []),
      ...(own.join() === general.join() ? [] : own),
    ])
  })

  const folders = new Set([site.settings, ...Object.values(site.protocols)].map(socketFolder))
  const owner = user ? [set('user', user), 'mode = 0600'] : [set('group', group), 'mode = 0660']
  const programs = [join(out, 'poebond-send'), join(site.programFolder, 'script'), join(out, 'poebond-queue')]
  const service = block('service poebond', [
    set('executable', programs.join(' ')),
    set('user', site.internalUser),
    'drop_priv_before_exec = yes',
    'process_min_avail = 1',
    ...[...folders].flatMap((folder) =>
      block(`unix_listener ${resolve(site.baseFolder, folder, REPORT_SOCKET)}`, owner),
    ),
  ])

  // With a plain !include, or a key read by "<", doveadm would fail for every user but root.
  const recall = choices.recallPort ? [`!include_try ${join(out, RECALL_INCLUDE)}`] : []

  const chosen = {
    group: choices.group,
    'filter-stars': choices.filterStars,
    'recall-port': choices.recallPort,
    'file-flagged': choices.fileFlagged,
  }
  const flags = Object.entries(chosen).map(([name, value]) =>
    value ? ` --${name}${value === true ? '' : ` ${value}`}` : '',
  )
  const heading = [
    `${HEADING}${flags.join('')}" for Dovecot ${site.version}. Include it last.`,
    "# It is fitted to the site's own Sieve settings and folders, so run that again whenever you change them.",
  ]
  const parts = [heading, general, isOld ? [] : scriptLines24(scripts), protocols, service, recall]
  const paragraphs = parts.filter((lines) => lines.length > 0).map((lines) => lines.join('\n'))
  return `${paragraphs.join('\n\n')}\n`
}
