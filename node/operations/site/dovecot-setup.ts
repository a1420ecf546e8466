import { existsSync } from 'node:fs'
import { chmod, chown, mkdir, rename } from 'node:fs/promises'
import { dirname, join, resolve } from 'node:path'
import { Fault, messageOf } from '../../../base/fault.ts'
import { createFile, writeDurably } from '../../../base/files.ts'
import { shellWord } from '../../../bonds/stamp.ts'
import { formatEndpoint } from '../../config/endpoint.ts'
import { Folder } from '../../folder.ts'
import { delimiterMismatch } from './delimiter.ts'
import {
  asConfigFile,
  type DovecotSite,
  type FlatConfig,
  readDovecot,
  sieveSettings,
  siteFolders,
  withoutOurs,
} from './dovecot-config.ts'
import {
  choicesIn,
  type DovecotChoices,
  dovecotInclude,
  isOpenToUsers,
  RECALL_INCLUDE,
  SCRIPT_FILES,
} from './dovecot-include.ts'
import { type DovecotRecall, planRecall } from './dovecot-recall.ts'
import { arrivalScript, junkScript, moveScript } from './sieve-scripts.ts'
import { outputOf, readConfigFile, readContrib, unixAccount, unixName } from './system.ts'

export const DOVECOT_INCLUDE = 'poebond.conf'

/** All that joins one Dovecot to one node. */
export interface DovecotPlan {
  readonly site: DovecotSite
  readonly out: string
  readonly queue: string
  /** By name within `out`. One with mode 0o600 belongs to Dovecot's internal user, and the others to root. */
  readonly files: Readonly<Record<string, { text: string; mode: number }>>
  readonly recall?: DovecotRecall
  /** The whole configuration, as it is with the include at its end. */
  readonly joined: string
}

/** Whether this is the include that is copied from contrib/ by hand. */
function isHandCopied(include: string): boolean {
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
  const shipped = (name: string): Promise<string> => readContrib(`dovecot/service/${name}`)
  const { admin, domain } = await folder.config()
  const settings = [
    `node=${shellWord(`http://${formatEndpoint(admin.listen)}`)}`,
    `queue=${shellWord(queue)}`,
    'most_files=20000',
    'most_kilobytes=1000000',
  ]
  const include = dovecotInclude(site, out, choices)
  const token = await folder.token('feedback')
  const recall = choices.recallPort ? await planRecall(site, folder, choices.recallPort) : undefined
  const files = {
    [SCRIPT_FILES.arrival]: { text: arrivalScript(domain, choices.filterStars), mode: 0o644 },
    [SCRIPT_FILES.junk]: { text: junkScript(folders, choices.fileFlagged), mode: 0o644 },
    [SCRIPT_FILES.move]: { text: moveScript(folders), mode: 0o644 },
    'poebond-settings': { text: `${settings.join('\n')}\n`, mode: 0o644 },
    'poebond-authorization': { text: `Authorization: Bearer ${token}\n`, mode: 0o600 },
    'poebond-send': { text: await shipped('poebond-send'), mode: 0o755 },
    'poebond-queue': { text: await shipped('poebond-queue'), mode: 0o755 },
    ...(recall && { [RECALL_INCLUDE]: { text: `${recall.lines.join('\n')}\n`, mode: 0o400 } }),
    [DOVECOT_INCLUDE]: { text: include, mode: 0o644 },
  }
  return { site, out, queue, files, recall, joined: `${config.text}\n${include}` }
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

interface DovecotSetup {
  readonly version: string
  readonly conf: string
  readonly include: string
  /** Whether the configuration includes it already. */
  readonly included: boolean
  readonly files: readonly string[]
  readonly queue: string
  /** What `recall.dovecot_url` must be, if mail recall was asked for. */
  readonly recallUrl?: string
  readonly notes: readonly string[]
}

/** The number of stars at which contrib/dovecot/filter.sieve reports a message. */
const HAND_COPIED_STARS = 15

export async function setUpDovecot(
  conf: string,
  dir: string,
  flags: Partial<DovecotChoices> & { out?: string },
): Promise<DovecotSetup> {
  const out = resolve(flags.out ?? join(dirname(conf), 'poebond'))
  if (/[\s"'#$%;\\*?[]/.test(out)) {
    const advice = 'Choose a path without spaces or signs'
    throw new Fault('usage', `--out: Dovecot cannot run a program in ${out}. ${advice}.`)
  }
  const named = flags.group && (await unixName('group', flags.group))
  if (flags.group !== undefined && !named)
    throw new Fault('usage', `--group: there is no group "${flags.group}".`)
  const include = join(out, DOVECOT_INCLUDE)
  const config = await siteConfig(conf, out)
  const earlier = await earlierChoices([include, ...config.leftOut])
  const {
    filterStars = earlier.filterStars,
    recallPort = earlier.recallPort,
    fileFlagged = earlier.fileFlagged,
  } = flags
  const group = named ?? earlier.group
  const folder = new Folder(dir)
  const plan = await planDovecot(folder, config, out, { group, filterStars, recallPort, fileFlagged })
  await install(plan).catch((error) => {
    if (error instanceof Fault) throw error
    const advice = 'Check --out, and run this as root'
    throw new Fault('usage', `cannot write Dovecot's files: ${messageOf(error)}. ${advice}.`, error)
  })

  const { site, queue } = plan
  const notes = config.leftOut
    .filter((path) => path !== include)
    .map((path) => `Take out the !include of ${path}, which this one replaces.`)
  if (letsUsersReport(site)) notes.push(`Note that ${USERS_CAN_REPORT.detail}. ${USERS_CAN_REPORT.fix}`)
  if (!group && !site.mailUser)
    notes.push(
      'No one Unix user with a name seems to handle all mail, so only IMAP and LMTP can report. If you deliver with dovecot-lda, name its group with --group.',
    )
  const { recall, recipient_delimiter: delimiter } = await folder.config()
  for (const { detail, fix } of delimiterMismatch('Dovecot', site.delimiter, delimiter))
    notes.push(`${detail}. ${fix}`)
  const junk = siteFolders(site).flagged('Junk')
  if (plan.recall) notes.push(...(await recallSteps(plan.recall, folder)))
  if ((plan.recall || recall.dovecot_url) && junk.length > 0 && !junk.includes(recall.junk_folder))
    notes.push(
      `Recalled mail goes to "${recall.junk_folder}". Set recall.junk_folder in poebond.toml to "${junk[0]}".`,
    )
  if (!(await outputOf('curl', ['--version']))) notes.push('Install curl, which sends the reports.')
  const files = Object.keys(plan.files).map((name) => join(out, name))
  const included = config.leftOut.includes(include)
  return { version: site.version, conf, include, included, files, queue, recallUrl: plan.recall?.url, notes }
}

/** What is left to do on the node's side before it can recall mail. */
async function recallSteps({ url, key, keyFile }: DovecotRecall, folder: Folder): Promise<string[]> {
  const { recall } = await folder.config()
  const hasKey = existsSync(keyFile) && (await folder.named('recall.dovecot_key_file', keyFile)) === key
  return [
    ...(hasKey ? [] : [`Put Dovecot's doveadm_api_key in ${keyFile}, and restart the node.`]),
    ...(recall.dovecot_url === url
      ? []
      : [`Set recall.dovecot_url in poebond.toml to "${url}", and restart the node.`]),
  ]
}

/** What was chosen the last time holds until it is changed. */
export async function earlierChoices(includes: readonly string[]): Promise<DovecotChoices> {
  const path = includes.find((one) => existsSync(one))
  const text = path ? await readConfigFile(path) : ''
  const hadFilterScript = /^\s*sieve_before.*\/filter\.sieve/m.test(text)
  return choicesIn(text) ?? { filterStars: hadFilterScript ? HAND_COPIED_STARS : 0 }
}

/** The include comes last, so that Dovecot is never given one whose scripts do not compile. */
async function install({ site, out, queue, files, recall, joined }: DovecotPlan): Promise<void> {
  const owner = await unixAccount(site.internalUser)
  if (!owner)
    throw new Fault('usage', `Dovecot's default_internal_user, ${site.internalUser}, does not exist.`)
  const give = (path: string): Promise<void> => chown(path, owner.uid, -1)
  // Mail processes must be able to read what is written, whatever the operator's own mask is.
  process.umask(0o022)
  for (const folder of [out, queue]) await mkdir(folder, { recursive: true })
  await chmod(queue, 0o700)
  await give(queue)
  if (recall && !existsSync(recall.keyFile)) await createFile(recall.keyFile, `${recall.key}\n`)
  await asConfigFile(joined, async (config) => {
    for (const [name, { text, mode }] of Object.entries(files)) {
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
  const wrote = `Wrote ${include} for Dovecot ${version}, and what it needs beside it.`
  return [wrote, ...notes, ...next].join('\n\n')
}
