import { readdir, readFile, stat } from 'node:fs/promises'
import { dirname, join } from 'node:path'
import { codeOf } from '../../../base/fault.ts'
import { MINUTE, type Seconds } from '../../../base/time.ts'
import { shellWord } from '../../../bonds/stamp.ts'
import type { Folder } from '../../folder.ts'
import type { Config } from '../../settings.ts'
import { delimiterMismatch } from '../site/delimiter.ts'
import {
  asConfigFile,
  type DovecotSite,
  doveconf,
  type FlatConfig,
  siteFolders,
} from '../site/dovecot-config.ts'
import { choicesIn } from '../site/dovecot-include.ts'
import {
  DOVECOT_INCLUDE,
  type DovecotPlan,
  letsUsersReport,
  planDovecot,
  USERS_CAN_REPORT,
} from '../site/dovecot-setup.ts'
import { readConfigFile } from '../site/system.ts'
import { type Finding, fail, orOk, warn } from './finding.ts'

/** Whether Dovecot has what `setup dovecot` would write now, nothing overrides it, and its reports get through. */
export async function checkDovecot(
  file: string,
  config: FlatConfig,
  folder: Folder,
  now: Seconds,
): Promise<Finding[]> {
  const [include, ...more] = config.leftOut
  const out = include ? dirname(include) : join(dirname(file), 'poebond')
  const setup = `poebond setup dovecot --conf ${shellWord(file)} --out ${shellWord(out)} --dir ${shellWord(folder.path)}`
  if (!include) {
    const detail = `${file} does not include ${DOVECOT_INCLUDE}`
    return [fail('dovecot', detail, `Run this, and do as it says: ${setup}`)]
  }
  if (more.length > 0)
    return [fail('dovecot', `${file} includes ${DOVECOT_INCLUDE} more than once`, 'Keep only the last.')]
  const fix = `Run this, and reload Dovecot: ${setup}`
  const choices = choicesIn(await readConfigFile(include))
  if (!choices) {
    const detail = `${include} was copied by hand: it replaces the site's own Sieve settings, and forgets moves while the node is down`
    return [warn('dovecot', detail, fix)]
  }

  const plan = await planDovecot(folder, config, out, choices)
  const problems: Finding[] = []
  const stale = await staleFiles(plan)
  if (stale.length > 0) {
    const detail = `no longer fitted to Dovecot or the node: ${stale.join(', ')} in ${out}`
    problems.push(fail('dovecot', detail, fix))
  } else if ((await inEffect(file)) !== (await asConfigFile(plan.joined, inEffect))) {
    const detail = `settings that come after ${include} override it`
    problems.push(fail('dovecot', detail, `Move its !include to the end of ${file}.`))
  }
  if (letsUsersReport(plan.site))
    problems.push(warn('dovecot', USERS_CAN_REPORT.detail, USERS_CAN_REPORT.fix))
  const node = await folder.config()
  for (const one of delimiterMismatch('Dovecot', plan.site.delimiter, node.recipient_delimiter))
    problems.push(warn('dovecot', one.detail, one.fix))
  problems.push(...(await checkQueue(plan.queue, now, fix)))
  return [...orOk(problems, 'dovecot', `${include} fits ${file}`), ...checkJunkFolder(plan.site, node)]
}

function checkJunkFolder(site: DovecotSite, { recall: { dovecot_url, junk_folder } }: Config): Finding[] {
  const flagged = siteFolders(site).flagged('Junk')
  if (!dovecot_url || flagged.length === 0 || flagged.includes(junk_folder)) return []
  const detail = `recalled mail goes to "${junk_folder}", but the folder that Dovecot flags as Junk is "${flagged[0]}"`
  return [warn('protection', detail, `Set recall.junk_folder = "${flagged[0]}", and restart the node.`)]
}

async function staleFiles({ files, out }: DovecotPlan): Promise<string[]> {
  const stale: string[] = []
  for (const [name, { text }] of Object.entries(files)) {
    const found = await readFile(join(out, name), 'utf8').catch((error) =>
      codeOf(error) === 'EACCES' ? text : '',
    )
    if (found !== text) stale.push(name)
  }
  return stale
}

/** The settings that the include touches, in no order. */
async function inEffect(file: string): Promise<string> {
  const lines = (await doveconf(file, '-n'))
    .split('\n')
    .filter((line) => /^[^#]*(?:sieve|poebond|mail_access_groups)/.test(line))
    // A file may be named by its full path in one configuration, and not in the other.
    .map((line) => line.replace(/= <\S*\//, '= <'))
  return lines.sort().join('\n')
}

async function checkQueue(queue: string, now: Seconds, setUp: string): Promise<Finding[]> {
  const names = await readdir(queue).catch((error) => (codeOf(error) === 'ENOENT' ? undefined : []))
  if (!names) return [fail('dovecot', `${queue} is missing, so no move is reported`, setUp)]
  const reports = names.filter((name) => /^\d/.test(name)).sort()
  const oldest = reports[0] && (await stat(join(queue, reports[0])).catch(() => undefined))
  if (!oldest || now - oldest.mtimeMs / 1000 < 2 * MINUTE) return []
  const status = (await readFile(join(queue, 'status'), 'utf8').catch(() => '')).trim()
  const [cause, fix] =
    Number(status) > 0
      ? [`the node answers ${status}`, status === '401' ? setUp : "See the node's log."]
      : ['the node is not reached', 'See that the node and Dovecot run, and that curl is installed.']
  return [warn('dovecot', `reports are waiting in ${queue} (${reports.length}), since ${cause}`, fix)]
}
