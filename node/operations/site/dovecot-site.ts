import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { asConfigFile, DovecotBlock, doveconf } from './doveconf.ts'
import { realPath } from './files.ts'

export const SIEVE_PROTOCOLS = ['imap', 'lmtp', 'lda'] as const
export type SieveProtocol = (typeof SIEVE_PROTOCOLS)[number]

/** What a Dovecot is set to do, as far as we must fit in with it. */
export interface DovecotSite {
  readonly version: '2.3' | '2.4'
  readonly settings: DovecotBlock
  /** The settings as each protocol sees them. */
  readonly protocols: Readonly<Record<SieveProtocol, DovecotBlock>>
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
    return {
      version,
      settings: DovecotBlock.parse(printed),
      protocols: { imap, lmtp, lda },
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

/** The one Unix user under which all mail is handled, if the configuration shows that there is one. */
export function mailUser({ settings }: DovecotSite): string | undefined {
  const users = settings.blocks('userdb').flatMap((userdb) => uidsFrom(userdb, settings.get('mail_uid')))
  const [only, ...others] = new Set(users.length > 0 ? users : [settings.get('mail_uid')])
  return only && others.length === 0 && /^[\w.-]+$/.test(only) ? only : undefined
}

/** An empty one stands for those that cannot be known. */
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
  const declared = [...own, settings].flatMap((within) =>
    within.blocks('mailbox').map((mailbox) => ({
      name:
        (within === settings ? (own[0]?.get('prefix') ?? '') : within.get('prefix')) +
        (mailbox.get('name') || mailbox.name),
      uses: mailbox.words('special_use').map((flag) => flag.replace(/\W/g, '').toLowerCase()),
    })),
  )
  return {
    prefixes: own.map((namespace) => namespace.get('prefix')),
    separators: [...new Set(['/', '.', ...own.map((namespace) => namespace.get('separator'))])].filter(
      Boolean,
    ),
    flagged: (use) => declared.filter(({ uses }) => uses.includes(use.toLowerCase())).map(({ name }) => name),
  }
}
