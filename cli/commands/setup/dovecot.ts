import { existsSync } from 'node:fs'
import { chmod, chown, mkdir, rename } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { writeDurably } from '../../../base/files.ts'
import { Folder } from '../../../node/folder.ts'
import { asConfigFile } from '../../../node/operations/site/doveconf.ts'
import { choicesIn, type DovecotChoices, reporters } from '../../../node/operations/site/dovecot-include.ts'
import {
  DOVECOT_INCLUDE,
  type DovecotPlan,
  letsUsersReport,
  planDovecot,
  siteConfig,
  USERS_CAN_REPORT,
} from '../../../node/operations/site/dovecot-plan.ts'
import { siteFolders } from '../../../node/operations/site/dovecot-site.ts'
import { readConfigFile } from '../../../node/operations/site/files.ts'
import { outputOf, unixAccount } from '../../../node/operations/site/programs.ts'

export interface DovecotSetup {
  readonly version: string
  readonly conf: string
  readonly include: string
  /** Whether the configuration includes it already. */
  readonly included: boolean
  readonly files: readonly string[]
  readonly queue: string
  readonly notes: readonly string[]
}

/** The verdict that contrib/dovecot/filter.sieve acts on. */
const HAND_COPIED_STARS = 15

export async function setUpDovecot(
  conf: string,
  where: string | undefined,
  dir: string,
  flags: Partial<DovecotChoices>,
): Promise<DovecotSetup> {
  const out = resolve(where ?? join(dirname(conf), 'poebond'))
  if (/[\s"'#$%;\\*?[]/.test(out))
    throw new Fault(
      'usage',
      `--out: Dovecot cannot run a program in ${out}. Choose a path without spaces or signs.`,
    )
  if (
    flags.group !== undefined &&
    !(/^\w[\w.-]*$/.test(flags.group) && (await outputOf('getent', ['group', flags.group]).catch(() => '')))
  )
    throw new Fault('usage', `--group: there is no group "${flags.group}".`)
  const include = join(out, DOVECOT_INCLUDE)
  const config = await siteConfig(conf, out)
  const earlier = await earlierChoices([include, ...config.leftOut])
  const choices = {
    group: flags.group ?? earlier.group,
    filterStars: flags.filterStars ?? earlier.filterStars,
  }
  const folder = new Folder(dir)
  const plan = await planDovecot(folder, config, out, choices)
  await install(plan).catch((error) => {
    if (error instanceof Fault) throw error
    throw new Fault(
      'usage',
      `cannot write Dovecot's files: ${messageOf(error)}. Check --out, and run this as root.`,
      error,
    )
  })

  const notes = config.leftOut
    .filter((path) => path !== include)
    .map((path) => `Take out the !include of ${path}, which this one replaces.`)
  if (letsUsersReport(plan.site)) notes.push(`Note that ${USERS_CAN_REPORT.detail}. ${USERS_CAN_REPORT.fix}`)
  if (!choices.group && 'group' in reporters(plan.site, choices))
    notes.push(
      'No one Unix user seems to handle all mail, so only IMAP and LMTP can report. If you deliver with dovecot-lda, name its group with --group.',
    )
  const { recall } = await folder.config()
  const junk = siteFolders(plan.site).flagged('Junk')
  if (recall.dovecot_url && junk.length > 0 && !junk.includes(recall.junk_folder))
    notes.push(
      `Recalled mail goes to "${recall.junk_folder}". Set recall.junk_folder in poebond.toml to "${junk[0]}".`,
    )
  if (!(await outputOf('curl', ['--version']))) notes.push('Install curl, which sends the reports.')
  const files = [...plan.files.keys()].map((name) => join(out, name))
  return {
    version: plan.site.version,
    conf,
    include,
    included: config.leftOut.includes(include),
    files,
    queue: plan.queue,
    notes,
  }
}

/** What was chosen the last time holds until it is changed. */
async function earlierChoices(includes: readonly string[]): Promise<DovecotChoices> {
  const path = includes.find((one) => existsSync(one))
  const text = path ? await readConfigFile(path) : ''
  return (
    choicesIn(text) ?? {
      filterStars: /^\s*sieve_before.*\/filter\.sieve/m.test(text) ? HAND_COPIED_STARS : 0,
    }
  )
}

/** The include comes last, so that Dovecot is never given one whose scripts do not compile. */
async function install({ site, out, queue, files, joined }: DovecotPlan): Promise<void> {
  const owner = await unixAccount(site.internalUser)
  if (!owner)
    throw new Fault('usage', `Dovecot's default_internal_user, ${site.internalUser}, does not exist.`)
  const give = (path: string): Promise<void> => chown(path, owner.uid, -1)
  // Mail processes must be able to read what is written, whatever the operator's own mask is.
  process.umask(0o022)
  for (const folder of [out, queue]) await mkdir(folder, { recursive: true })
  await chmod(queue, 0o700)
  await give(queue)
  await asConfigFile(joined, async (config) => {
    for (const [name, { text, mode }] of files) {
      const [path, draft] = [join(out, name), join(out, `.${name}.new`)]
      await writeDurably(draft, text, mode)
      if (mode === 0o600) await give(draft)
      await rename(draft, path)
      // Mail processes cannot write here, and would compile a script anew for each message.
      if (name.endsWith('.sieve') && (await outputOf('sievec', ['-c', config, path])) === undefined)
        throw new Fault(
          'usage',
          "sievec is not installed. Install Pigeonhole, which is Debian's dovecot-sieve.",
        )
    }
  })
}

export function dovecotSteps({ version, conf, include, included, notes }: DovecotSetup): string {
  const next = included
    ? ['Reload Dovecot: doveadm reload']
    : [`End ${conf} with this line, and run "doveadm reload".`, `!include ${include}`]
  return [`Wrote ${include} for Dovecot ${version}, and what it needs beside it.`, ...notes, ...next].join(
    '\n\n',
  )
}
