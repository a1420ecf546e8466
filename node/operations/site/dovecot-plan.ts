import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { shellWord } from '../../../bonds/mint-command.ts'
import { formatEndpoint } from '../../config/endpoint.ts'
import type { Folder } from '../../folder.ts'
import { type FlatConfig, withoutOurs } from './doveconf.ts'
import {
  choicesIn,
  type DovecotChoices,
  dovecotInclude,
  isOpenToUsers,
  SCRIPT_FILES,
} from './dovecot-include.ts'
import { type DovecotSite, readDovecot, sieveSettings, siteFolders } from './dovecot-site.ts'
import { arrivalScript, junkScript, moveScript } from './sieve-scripts.ts'

export const DOVECOT_INCLUDE = 'poebond.conf'

export interface PlannedFile {
  readonly text: string
  readonly mode: number
}

/** All that joins one Dovecot to one node. */
export interface DovecotPlan {
  readonly site: DovecotSite
  readonly out: string
  readonly queue: string
  /** By name within `out`. One that only its owner may read belongs to Dovecot's internal user. */
  readonly files: ReadonlyMap<string, PlannedFile>
  /** The whole configuration, as it is with the include at its end. */
  readonly joined: string
  readonly choices: DovecotChoices
}

/** Whether this is the include that is copied from contrib/ by hand. */
export function isHandCopied(include: string): boolean {
  return (
    /^\s*imapsieve_mailbox\d+_before = .*\/not-spam\.sieve/m.test(include) &&
    /poebond\/poebond\.conf/.test(include)
  )
}

/** A Dovecot's configuration without any include of ours, nor the one that is to be written in `out`. */
export function siteConfig(file: string, out?: string): Promise<FlatConfig> {
  const target = out && resolve(out, DOVECOT_INCLUDE)
  return withoutOurs(
    file,
    (path, text) =>
      path === target ||
      choicesIn(text) !== undefined ||
      (path.endsWith(`/${DOVECOT_INCLUDE}`) && isHandCopied(text)),
  )
}

export async function planDovecot(
  folder: Folder,
  config: FlatConfig,
  out: string,
  choices: DovecotChoices,
): Promise<DovecotPlan> {
  const site = await readDovecot(config.text)
  const queue = join(site.stateFolder, 'queue')
  const folders = siteFolders(site)
  const shipped = join(
    dirname(createRequire(import.meta.url).resolve('poebond/package.json')),
    'contrib/dovecot/service',
  )
  const { admin, domain } = await folder.config()
  const settings = [
    `node=${shellWord(`http://${formatEndpoint(admin.listen)}`)}`,
    `queue=${shellWord(queue)}`,
    'most_files=20000',
    'most_kilobytes=1000000',
  ]
  const include = dovecotInclude(site, out, choices)
  const files = new Map<string, PlannedFile>([
    [SCRIPT_FILES.arrival, { text: arrivalScript(domain, choices.filterStars), mode: 0o644 }],
    [SCRIPT_FILES.junk, { text: junkScript(folders), mode: 0o644 }],
    [SCRIPT_FILES.move, { text: moveScript(folders), mode: 0o644 }],
    ['poebond-settings', { text: `${settings.join('\n')}\n`, mode: 0o644 }],
    [
      'poebond-authorization',
      { text: `Authorization: Bearer ${await folder.token('feedback')}\n`, mode: 0o600 },
    ],
  ])
  for (const name of ['poebond-send', 'poebond-queue'])
    files.set(name, { text: await readFile(join(shipped, name), 'utf8'), mode: 0o755 })
  files.set(DOVECOT_INCLUDE, { text: include, mode: 0o644 })
  return { site, out, queue, files, joined: `${config.text}\n${include}`, choices }
}

/** Whether a user's own Sieve script could call the service, and so report in another's name. */
export function letsUsersReport(site: DovecotSite): boolean {
  return Object.values(site.protocols).some((settings) =>
    isOpenToUsers(sieveSettings(settings), 'vnd.dovecot.execute'),
  )
}

export const USERS_CAN_REPORT = {
  detail: "users' own Sieve scripts may use vnd.dovecot.execute, so one user can report for another",
  fix: 'Move it from sieve_extensions to sieve_global_extensions.',
}
