import { existsSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { shellWord } from '../../../bonds/stamp.ts'
import { Folder } from '../../folder.ts'
import type { Config } from '../../settings.ts'
import { delimiterMismatch, postfixDelimiter } from '../site/delimiter.ts'
import type { PostfixConfig } from '../site/postfix-config.ts'
import {
  ADD_LAST_LISTENER,
  bypasses,
  MILTER_LISTS,
  missingMacros,
  SiteMilters,
} from '../site/postfix-milters.ts'
import { unseenPorts, wayBackSettings } from '../site/postfix-way-back.ts'
import { unixAccount } from '../site/system.ts'
import { type Finding, fail, orOk, warn } from './finding.ts'

/** Whether the node's listeners are in the right places among Postfix's milters, and can be reached. */
export async function checkPostfix(
  postfix: PostfixConfig,
  milter: Config['milter'],
  dir: string,
): Promise<Finding[]> {
  const { main, services, folder } = postfix
  const chain = new SiteMilters(postfix, milter)
  const fix = `Run "poebond setup --apply", or put in main.cf what this prints: poebond setup postfix --conf ${shellWord(folder)} --dir ${shellWord(dir)}`
  const problems = MILTER_LISTS.flatMap((name) => checkList(name, main.list(name), chain, fix) ?? [])
  for (const [name, macro] of missingMacros(main))
    problems.push(fail('postfix', `${name} lacks ${macro}`, fix))
  for (const { name, overrides } of services)
    for (const [list, macro] of missingMacros(main.with(overrides)))
      if (overrides.has(list))
        problems.push(fail('postfix', `${list} lacks ${macro} for ${name}`, 'Add it in master.cf.'))
  for (const bypass of bypasses(postfix, chain))
    if (!bypass.isUsual) problems.push(warn('postfix', bypass.detail, bypass.fix))
  // Another check tells of a config that cannot be read.
  const node = new Folder(dir)
  const config = await node.config().catch(() => undefined)
  const unseen = unseenPorts(postfix, (view) => chain.isCalledBy(view), config?.gateway)
  for (const port of unseen) problems.push(fail('postfix', port.detail, port.fix))
  if (wayBackSettings(main, unseen).length > 0)
    problems.push(
      fail('postfix', 'main.cf does not tell the node rightly where filters hand back unseen mail', fix),
    )
  if (config) {
    for (const one of delimiterMismatch('Postfix', postfixDelimiter(postfix), config.recipient_delimiter))
      problems.push((one.isUnsafe ? fail : warn)('postfix', one.detail, one.fix))
    for (const { setting, problem } of await node.mapWarnings(config).catch(() => []))
      problems.push(warn('postfix', `${setting}: ${problem}`, 'Join the two lines, or take one out.'))
  }
  for (const socket of chain.sockets)
    problems.push(...(await checkSocket(socket, chain, main.value('mail_owner'))))
  return orOk(problems, 'postfix', `${folder} calls the node ${chain.last ? 'first and last' : 'first'}`)
}

export function mentionsNode(postfix: PostfixConfig, milter: Config['milter']): boolean {
  const chain = new SiteMilters(postfix, milter)
  const views = [postfix.main, ...postfix.services.map(({ overrides }) => postfix.main.with(overrides))]
  return views.some((view) => MILTER_LISTS.some((name) => view.list(name).some((item) => chain.meant(item))))
}

/** The node's open sockets, for a host whose Postfix does not call it yet, or is not the one that will. */
export function checkReach(postfix: PostfixConfig, milter: Config['milter']): Finding[] {
  const chain = new SiteMilters(postfix, milter)
  return chain.sockets.flatMap((socket) => {
    const problem = existsSync(socket.path) && chain.outOfReach(socket)
    return problem ? [warn('postfix', problem, moveSocket(chain))] : []
  })
}

const moveSocket = ({ queue }: SiteMilters): string =>
  `In poebond.toml, move the socket under ${queue}, or use a TCP port.`

/** The first thing that is wrong with one list of milters. */
function checkList(name: string, items: string[], chain: SiteMilters, fix: string): Finding | undefined {
  const { first, last, isChrooted } = chain
  const order = items.map((item) => chain.meant(item))
  const ours = order.filter(Boolean)
  if (!order.includes(first)) {
    // Mail from the sendmail command is a small part, and some sites leave it unfiltered on purpose.
    const mayBeIntended = name !== 'smtpd_milters' && ours.length === 0
    return (mayBeIntended ? warn : fail)('postfix', `${name} lacks ${chain.addressOf(first)}`, fix)
  }
  if (new Set(ours).size < ours.length)
    return fail('postfix', `${name} names a listener of the node twice`, fix)
  const lost = items.find(
    (item, index) => order[index] && !chain.outOfReach(order[index]) && !chain.find(item, isChrooted),
  )
  if (lost) {
    const detail = `${name}: Postfix is ${isChrooted ? '' : 'not '}chrooted, so it cannot open ${lost}`
    return fail('postfix', detail, fix)
  }
  if (!last) {
    const detail = `${name} has other milters, and the node cannot stand both before and after them`
    return items.length === 1 ? undefined : warn('postfix', detail, ADD_LAST_LISTENER)
  }
  const [start, end] = [chain.addressOf(first), chain.addressOf(last)]
  if (!order.includes(last)) return warn('postfix', `${name} lacks the last listener, ${end}`, fix)
  if (chain.surrounds(items)) return undefined
  return fail('postfix', `${name} must begin with ${start} and end with ${end}`, fix)
}

async function checkSocket(socket: { path: string }, chain: SiteMilters, user: string): Promise<Finding[]> {
  const problem = chain.outOfReach(socket)
  if (problem) return [fail('postfix', problem, moveSocket(chain))]
  const account = await unixAccount(user)
  if (!account) return []
  const [WRITE, ENTER] = [2, 1]
  for (let path = socket.path; path !== '/' && path !== chain.queue; path = dirname(path)) {
    const found = await stat(path).catch(() => undefined)
    if (!found) continue
    const shift = found.uid === account.uid ? 6 : account.groups.includes(found.gid) ? 3 : 0
    if ((found.mode >> shift) & (path === socket.path ? WRITE : ENTER)) continue
    const fix = `Add ${user} to the group of ${path}, and open that to its group. The socket's own mode is milter.socket_mode.`
    return [fail('postfix', `the user ${user} has no permission to open ${socket.path}`, fix)]
  }
  return []
}
