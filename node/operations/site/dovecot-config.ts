import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { mkdtemp, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { dirname, join, resolve } from 'node:path'
import { codeOf, Fault } from '../../../base/fault.ts'
import { outputOf, readConfigFile, realPath, unixName } from './system.ts'

/** A block of Dovecot's configuration, such as `namespace inbox { ... }`, or the whole of it. */
export class DovecotBlock {
  readonly name: string
  readonly settings = new Map<string, string>()
  readonly #blocks: [string, DovecotBlock][] = []

  constructor(name = '') {
    this.name = name
  }

  /** Reads what `doveconf` prints, which has one setting or brace a line. */
  static parse(text: string): DovecotBlock {
    const open = [new DovecotBlock()]
    for (const line of text.split('\n').map((one) => one.trim())) {
      const block = open.at(-1) as DovecotBlock
      const [, key, value = ''] = /^([^\s#=]+) =(.*)$/.exec(line) ?? []
      const [, kind, name = ''] = /^([^\s#]+)(.*)\{$/.exec(line) ?? []
      if (key) block.settings.set(key, unquoted(value))
      else if (kind) {
        const inner = new DovecotBlock(unquoted(name))
        block.#blocks.push([kind, inner])
        open.push(inner)
      } else if (line === '}' && open.length > 1) open.pop()
    }
    return open[0] as DovecotBlock
  }

  get(key: string): string {
    const value = this.settings.get(key) ?? ''
    if (!this.isFromFile(key)) return value
    const whole = value.slice(1).trim()
    // After the path, 2.4 prints any words that were added to such a list.
    const [path = '', ...added] = existsSync(whole) ? [whole] : whole.split(' ')
    try {
      return [readFileSync(path, 'utf8').trim(), ...added].join(' ')
    } catch (error) {
      throw new Fault('usage', `${key}: cannot read ${path} (${codeOf(error)}).`, error)
    }
  }

  isFromFile(key: string): boolean {
    return /^<\s*\//.test(this.settings.get(key) ?? '')
  }

  blocks(kind: string): DovecotBlock[] {
    return this.#blocks.filter(([one]) => one === kind).map(([, block]) => block)
  }

  /** A list of words, which 2.4 may also write as a block of `word = yes`. */
  words(key: string): string[] {
    const flags = this.blocks(key).flatMap(({ settings }) => [...settings])
    const chosen = flags.filter(([, value]) => value === 'yes').map(([word]) => word)
    return [...(this.get(key).match(/[^\s,]+/g) ?? []), ...chosen]
  }
}

function unquoted(text: string): string {
  return /^"((?:[^"\\]|\\.)*)"$/.exec(text.trim())?.[1]?.replace(/\\(.)/g, '$1') ?? text.trim()
}

export async function doveconf(file: string, ...args: string[]): Promise<string> {
  const printed = await outputOf('doveconf', ['-c', file, ...args])
  if (printed !== undefined) return printed
  throw new Fault('usage', 'doveconf is not installed. Run this on the host where Dovecot runs.')
}

/** A setting that names a file by a relative path. Dovecot looks for that in the folder of the file that sets it. */
const BEFORE_RELATIVE_PATH =
  /^(\s*(?:\w+\s*=\s*<|ssl_\w+_file\s*=\s*|(?:cert|key|ca|dh)_file\s*=\s*))(?!inline:)(?=[\w.])/

/** A configuration as one text, with every file that it includes written out, except poebond's. */
export interface FlatConfig {
  readonly text: string
  readonly leftOut: readonly string[]
}

/** Dovecot's last setting wins, so only without our include can one see what the site itself has set. */
export async function withoutOurs(
  file: string,
  isOurs: (path: string, text: string) => boolean,
): Promise<FlatConfig> {
  const leftOut: string[] = []
  async function flatten(path: string, within: readonly string[]): Promise<string> {
    if (within.includes(path)) throw new Fault('usage', `${path} includes itself.`)
    const text = existsSync(path) || !isOurs(path, '') ? await readConfigFile(path) : ''
    if (within.length > 0 && isOurs(path, text)) {
      leftOut.push(path)
      return ''
    }
    const lines: string[] = []
    for (const line of text.split('\n')) {
      const [, optional, pattern] = /^\s*!include(_try)?\s+"?(.*?)"?\s*(?:\s#.*)?$/.exec(line) ?? []
      if (!pattern) {
        lines.push(line.replace(BEFORE_RELATIVE_PATH, (start) => `${start}${dirname(path)}/`))
        continue
      }
      for (const found of expandGlob(resolve(dirname(path), pattern)))
        if (!optional || existsSync(found) || isOurs(found, ''))
          lines.push(await flatten(found, [...within, path]))
    }
    return lines.join('\n')
  }
  return { text: await flatten(resolve(file), []), leftOut }
}

/** The paths that a pattern with `*`, `?` or `[...]` stands for, in order. */
function expandGlob(pattern: string): string[] {
  if (!/[*?[]/.test(pattern)) return [pattern]
  const last = pattern.slice(pattern.lastIndexOf('/') + 1)
  const source = last
    .replace(/[.+^$(){}|\\]/g, '\\$&')
    .replaceAll('*', '.*')
    .replaceAll('?', '.')
    .replaceAll('[!', '[^')
  const shape = new RegExp(`^${last.startsWith('.') ? '' : '(?!\\.)'}${source}$`)
  return expandGlob(dirname(pattern))
    .filter((folder) => existsSync(`${folder}/`))
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => shape.test(name))
        .sort()
        .map((name) => join(folder, name)),
    )
}

/** Calls `use` with a temporary file that holds this text. It may have passwords, so nobody else can read it. */
export async function asConfigFile<T>(text: string, use: (file: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), 'poebond-'))
  try {
    await writeFile(join(folder, 'dovecot.conf'), `${text}\n`, { mode: 0o600 })
    return await use(join(folder, 'dovecot.conf'))
  } catch (error) {
    if (!(error instanceof Fault)) throw error
    // The operator cannot open the temporary file, so its name and line number would only mislead.
    const message = error.message.replace(/ file \S+\/poebond-\w+\/dovecot\.conf(?: line \d+)?/g, '')
    throw new Fault('usage', message, error)
  } finally {
    await rm(folder, { recursive: true, force: true })
  }
}

export const SIEVE_PROTOCOLS = ['imap', 'lmtp', 'lda'] as const
type SieveProtocol = (typeof SIEVE_PROTOCOLS)[number]

/** What a Dovecot is set to do, as far as we must fit in with it. */
export interface DovecotSite {
  readonly version: '2.3' | '2.4'
  readonly settings: DovecotBlock
  /** The settings as each protocol sees them. */
  readonly protocols: Readonly<Record<SieveProtocol, DovecotBlock>>
  /** The name of the one Unix user under which all mail is handled, if there is one and it has a name. */
  readonly mailUser: string | undefined
  readonly delimiter: string
  readonly internalUser: string
  readonly internalGroup: string
  readonly baseFolder: string
  /** Ours, within Dovecot's state_dir. It holds the service's socket and its queue. */
  readonly stateFolder: string
  readonly programFolder: string
}

/** Asked for by name, since 2.4 lists no defaults for them. */
const PLACES = ['base_dir', 'state_dir', 'libexec_dir', 'default_internal_user', 'default_internal_group']

export function readDovecot(text: string): Promise<DovecotSite> {
  return asConfigFile(text, async (file) => {
    const printed = await doveconf(file, '-n', '-P')
    const version = /^# (\d+\.\d+)/.exec(printed)?.[1]
    if (version !== '2.3' && version !== '2.4')
      throw new Fault('usage', `this is Dovecot ${version}, and poebond knows only 2.3 and 2.4.`)
    const view = async (...args: string[]): Promise<DovecotBlock> =>
      DovecotBlock.parse(await doveconf(file, ...args))
    const as = (protocol: SieveProtocol): Promise<DovecotBlock> =>
      view('-n', '-P', '-f', `protocol=${protocol}`)
    const [imap, lmtp, lda, all] = await Promise.all([as('imap'), as('lmtp'), as('lda'), view(...PLACES)])
    const settings = DovecotBlock.parse(printed)
    return {
      version,
      settings,
      mailUser: await mailUser(settings),
      protocols: { imap, lmtp, lda },
      delimiter: lmtp.settings.get('recipient_delimiter') ?? '+',
      internalUser: all.get('default_internal_user'),
      internalGroup: all.get('default_internal_group'),
      baseFolder: realPath(all.get('base_dir')),
      stateFolder: join(realPath(all.get('state_dir')), 'poebond'),
      programFolder: all.get('libexec_dir'),
    }
  })
}

/** Where Sieve's settings are: 2.3 has them in a block of their own. */
export function sieveSettings(settings: DovecotBlock): DovecotBlock {
  return settings.blocks('plugin')[0] ?? settings
}

/** A listener takes its owner only by name. With a number or an unknown name, Dovecot does not start. */
async function mailUser(settings: DovecotBlock): Promise<string | undefined> {
  const users = settings.blocks('userdb').flatMap((userdb) => uidsFrom(userdb, settings.get('mail_uid')))
  const [only, ...others] = new Set(users.length > 0 ? users : [settings.get('mail_uid')])
  return only && others.length === 0 ? unixName('passwd', only) : undefined
}

/** The uids that a user database gives. An empty text means that they cannot be known. */
function uidsFrom(userdb: DovecotBlock, usual: string): string[] {
  const uidIn = (key: string): string | undefined => /(?:^|\s)uid=(\S+)/.exec(userdb.get(key))?.[1]
  const driver = userdb.get('driver') || userdb.name
  const [fields] = userdb.blocks('fields')
  const forced =
    uidIn('override_fields') ??
    fields?.settings.get('uid') ??
    (driver === 'static' ? uidIn('args') : undefined)
  const fallback = uidIn('default_fields') ?? fields?.settings.get('uid:default') ?? usual
  if (forced) return [forced]
  if (driver === 'prefetch') return []
  if (driver === 'static') return [fallback]
  const path = userdb.get('passwd_file_path') || (userdb.words('args').at(-1) ?? '')
  // A database may give each user a uid of their own, whatever mail_uid says.
  if (driver !== 'passwd-file' || !existsSync(path)) return driver === 'passwd' ? [''] : [fallback]
  const entries = readFileSync(path, 'utf8')
    .split('\n')
    .filter((line) => /^[^#\s]/.test(line))
  return entries.map((line) => line.split(':')[2] || fallback)
}

/** The site's own folders. */
export interface SiteFolders {
  /** Of the private namespaces, with that of the inbox first. */
  readonly prefixes: readonly string[]
  readonly separators: readonly string[]
  /** The full names of those that have a special-use flag (RFC 6154), such as `Junk`. */
  flagged(use: string): string[]
}

export function siteFolders({ settings }: DovecotSite): SiteFolders {
  const own = settings
    .blocks('namespace')
    .filter((namespace) => (namespace.get('type') || 'private') === 'private')
    .sort((a, b) => Number(b.get('inbox') === 'yes') - Number(a.get('inbox') === 'yes'))
  const prefixes = own.map((namespace) => namespace.get('prefix'))
  const declared = [...own, settings].flatMap((within) => {
    const prefix = within === settings ? (prefixes[0] ?? '') : within.get('prefix')
    return within.blocks('mailbox').map((mailbox) => ({
      name: prefix + (mailbox.get('name') || mailbox.name),
      uses: mailbox.words('special_use').map((flag) => flag.replace(/\W/g, '').toLowerCase()),
    }))
  })
  const separators = own.map((namespace) => namespace.get('separator')).filter(Boolean)
  return {
    prefixes,
    separators: [...new Set(['/', '.', ...separators])],
    flagged: (use) => declared.filter(({ uses }) => uses.includes(use.toLowerCase())).map(({ name }) => name),
  }
}
