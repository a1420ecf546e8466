import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { isPackaged } from '../../../base/package.ts'
import type { Seconds } from '../../../base/time.ts'
import { kernelInUse } from '../../../minting/native/load.ts'
import type { Folder } from '../../folder.ts'
import type { Config } from '../../settings.ts'
import { checkWholeConfig } from '../config-check.ts'
import { rolesOf } from '../keys.ts'
import { readJournal } from '../site/apply/journal.ts'
import { siteConfig } from '../site/dovecot-setup.ts'
import { EXIM_PLACES, eximMentionsNode, eximText, planExim } from '../site/exim.ts'
import { type PostfixConfig, readPostfix } from '../site/postfix-config.ts'
import { planSendmail, SENDMAIL_PLACES, sendmailMentionsNode } from '../site/sendmail.ts'
import type { AloneStatus, Status } from '../status.ts'
import { checkDns } from './dns.ts'
import { checkDovecot } from './dovecot.ts'
import { type Finding, fail, ok, returnFault, skip } from './finding.ts'
import { checkDisk, checkFiles, checkMinting, checkPorts } from './host.ts'
import { checkGateway, checkPlan } from './mail-servers.ts'
import { checkNotices } from './notices.ts'
import { checkPostfix, checkReach, mentionsNode } from './postfix.ts'
import { checkFilterPlace, checkProtection } from './protection.ts'
import { checkRunning, type Vitals } from './running.ts'
import { checkFlagIsFiled, eximSkipsDovecot, notThroughDovecot, postfixSkipsDovecot } from './sorting.ts'

/** Where the site's mail server and Dovecot are configured, if not in the usual places. */
interface SitePaths {
  readonly postfix?: string
  readonly exim?: string
  readonly sendmail?: string
  readonly dovecot?: string
}

const POSTFIX_FOLDERS = [process.env.MAIL_CONFIG, '/etc/postfix', '/usr/local/etc/postfix']
const DOVECOT_FILES = ['/etc/dovecot/dovecot.conf', '/usr/local/etc/dovecot/dovecot.conf']
const PLANNED = {
  exim: { places: EXIM_PLACES, isJoined: eximMentionsNode, plan: planExim },
  sendmail: { places: SENDMAIL_PLACES, isJoined: sendmailMentionsNode, plan: planSendmail },
}
const NEED_NODE = ['peers', 'clock', 'stamp', 'pledging', 'spool'] as const

/** Runs every check that can be run, whether or not the node does. `ask` throws a fault if the node does not answer. */
export async function examine(
  folder: Folder,
  ask: () => Promise<Vitals | AloneStatus>,
  now: Seconds,
  site: SitePaths,
): Promise<Finding[]> {
  const config = await checkWholeConfig(folder)
  if (Array.isArray(config)) {
    const fix = (setting: string): string =>
      `Edit ${setting === 'languages' ? 'that file' : folder.configPath}.`
    return config.map(({ setting, problem }) => fail('config', `${setting}: ${problem}`, fix(setting)))
  }
  const handlesMail = config.tickets.server !== 'alone'
  const held = rolesOf(await folder.keys())
  const vitals = await ask().catch(returnFault)
  const running = 'status' in vitals ? vitals.status : undefined
  const ofSite = handlesMail ? await checkSite(folder, config, site, now, running) : []
  const protection = [
    ...(handlesMail ? checkProtection(config, running?.protection) : []),
    ...ofSite.filter(({ check }) => check === 'protection'),
  ]
  const general = [
    ok('config', `${folder.configPath} is valid`),
    ...(await checkFiles(folder)),
    await checkDisk(folder),
    checkMinting(await kernelInUse()),
    ...ofSite.filter(({ check }) => check !== 'protection'),
  ]

  if (vitals instanceof Fault) {
    const fix = `Start it with "${isPackaged ? 'systemctl start poebond' : `poebond run --dir ${folder.path}`}", or see why it stopped: journalctl -u poebond`
    return [
      ...general,
      ...(handlesMail ? await checkDns(config, held, false) : []),
      ...(await checkPorts(config, false)),
      fail('node', vitals.message.replace(/\. Is the node running.*/, ''), fix),
      ...NEED_NODE.map((check) => skip(check, 'needs the running node')),
      ...protection,
    ]
  }

  if ('alone' in vitals) {
    const node = ok('node', `serving only tickets, as ${vitals.key}`)
    return [...general, ...(await checkPorts(config, true)), node]
  }

  const known = held.map((one) => ({ ...vitals.keys.find(({ key }) => key === one.key), ...one }))
  return [
    ...general,
    ...(await checkDns(config, known, true)),
    ...(await checkPorts(config, true)),
    ...checkRunning(config, vitals, held, now),
    ...protection,
  ]
}

/** A configuration that the operator names, or that `setup --apply` joined, is always checked. One in a usual place is checked if it mentions the node. */
async function checkSite(
  folder: Folder,
  node: Config,
  given: SitePaths,
  now: Seconds,
  running: Status | undefined,
): Promise<Finding[]> {
  const { milter } = node
  const joined = (await readJournal(folder).catch(() => [])).flatMap(({ places }) => places)
  const named: SitePaths = Object.fromEntries([
    ...joined,
    ...Object.entries(given).filter(([, path]) => path),
  ])
  let ours: PostfixConfig | undefined
  let withoutSieve: string | undefined
  async function postfix(): Promise<Finding[]> {
    const path = named.postfix ?? POSTFIX_FOLDERS.find((one) => one && existsSync(join(one, 'main.cf')))
    if (!path) return []
    const config = await readPostfix(path)
    if (!named.postfix && !mentionsNode(config, milter)) return checkReach(config, milter)
    ours = config
    if (postfixSkipsDovecot(config)) withoutSieve = 'Postfix'
    return [
      ...(await checkPostfix(config, milter, folder.path)),
      ...checkFilterPlace(config, node, running?.protection),
    ]
  }
  const planned = (server: keyof typeof PLANNED) => async (): Promise<Finding[]> => {
    const { places, isJoined, plan } = PLANNED[server]
    const path = named[server] ?? places.find((one) => existsSync(one))
    if (!path || (!named[server] && !(await isJoined(path).catch(() => false)))) return []
    if (server === 'exim' && eximSkipsDovecot(await eximText(path))) withoutSieve = 'Exim'
    return checkPlan(server, path, await plan(path, milter), folder.path)
  }
  async function dovecot(): Promise<Finding[]> {
    const path = named.dovecot ?? DOVECOT_FILES.find((one) => existsSync(one))
    if (!path) return []
    const config = await siteConfig(path)
    if (!named.dovecot && config.leftOut.length === 0) return []
    const sorting = withoutSieve ? [notThroughDovecot(withoutSieve)] : await checkFlagIsFiled(config)
    return [
      ...(await checkDovecot(path, config, folder, now)),
      ...(node.policy.level === 'watch' ? [] : sorting),
    ]
  }
  async function attempt(check: keyof SitePaths, run: () => Promise<Finding[]>): Promise<Finding[]> {
    const found = await run().catch(returnFault)
    if (!(found instanceof Fault)) return found
    const fix = `Check --${check}, and run this as root.`
    return [named[check] ? fail(check, found.message, fix) : skip(check, found.message)]
  }
  return [
    ...(await attempt('postfix', postfix)),
    ...(await attempt('exim', planned('exim'))),
    ...(await attempt('sendmail', planned('sendmail'))),
    ...(await checkGateway(node)),
    ...(await attempt('dovecot', dovecot)),
    ...(await checkNotices(node, ours, running?.noticeSigning)),
  ]
}
