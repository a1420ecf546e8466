import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Folder } from '../../folder.ts'
import type { Config } from '../../settings.ts'
import { siteConfig } from '../site/dovecot-plan.ts'
import { readPostfix } from '../site/postfix-config.ts'
import { checkDovecot } from './dovecot.ts'
import { type Finding, fail, skip } from './finding.ts'
import { checkPostfix, checkReach, mentionsNode } from './postfix.ts'

/** Where the site's Postfix and Dovecot are configured, if not in the usual places. */
export interface SitePaths {
  readonly postfix?: string
  readonly dovecot?: string
}

const POSTFIX_FOLDERS = [process.env.MAIL_CONFIG, '/etc/postfix', '/usr/local/etc/postfix']
const DOVECOT_FILES = ['/etc/dovecot/dovecot.conf', '/usr/local/etc/dovecot/dovecot.conf']

/** A configuration that is named must fit. One in a usual place is judged only if it mentions the node. */
export async function checkSite(
  folder: Folder,
  { milter }: Config,
  named: SitePaths,
  now: Seconds,
): Promise<Finding[]> {
  async function postfix(): Promise<Finding[]> {
    const path = named.postfix ?? POSTFIX_FOLDERS.find((one) => one && existsSync(join(one, 'main.cf')))
    if (!path) return []
    const config = await readPostfix(path)
    return named.postfix || mentionsNode(config, milter)
      ? checkPostfix(config, milter, folder.path)
      : checkReach(config, milter)
  }
  async function dovecot(): Promise<Finding[]> {
    const path = named.dovecot ?? DOVECOT_FILES.find((one) => existsSync(one))
    if (!path) return []
    const config = await siteConfig(path)
    return named.dovecot || config.leftOut.length > 0 ? checkDovecot(path, config, folder, now) : []
  }
  const unread =
    (check: keyof SitePaths) =>
    (error: unknown): Finding[] => {
      if (!(error instanceof Fault)) throw error
      return [
        named[check]
          ? fail(check, error.message, `Check --${check}, and run this as root.`)
          : skip(check, error.message),
      ]
    }
  return [...(await postfix().catch(unread('postfix'))), ...(await dovecot().catch(unread('dovecot')))]
}
