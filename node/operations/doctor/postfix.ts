import { existsSync } from 'node:fs'
import { stat } from 'node:fs/promises'
import { dirname } from 'node:path'
import { shellWord } from '../../../bonds/mint-command.ts'
import type { Config } from '../../settings.ts'
import { MILTER_LISTS, missingMacros, SiteMilters } from '../site/milter-chain.ts'
import { listItems, type PostfixConfig } from '../site/postfix-config.ts'
import { ADD_LAST_LISTENER, bypasses } from '../site/postfix-lines.ts'
import { unixAccount } from '../site/programs.ts'
import { type Finding, fail, ok, orWell, warn } from './finding.ts'

/** Whether the node's listeners stand where they should among Postfix's milters, and can be reached. */
export async function checkPostfix(
  postfix: PostfixConfig,
  milter: Config['milter'],
  dir: string,
): Promise<Finding[]> {
  const { main, services, folder } = postfix
  const chain = new SiteMilters(postfix, milter)
  const fix = `Put in main.cf what this prints: poebond setup postfix --conf ${shellWord(folder)} --dir ${shellWord(dir)}`
  const troubles = MILTER_LISTS.flatMap((name) => checkList(name, listItems(main.value(name)), chain, fix))
  for (const [name, macro] of missingMacros(main))
    troubles.push(fail('postfix', `${name} lacks ${macro}`, fix))
  for (const { name, overrides } of services)
    for (const [list, macro] of missingMacros(main.with(overrides)))
      if (overrides.has(list))
        troubles.push(fail('postfix', `${list} lacks ${macro} for ${name}`, 'Add it in master.cf.'))
  for (const bypass of bypasses(postfix, chain))
    if (!bypass.isUsual) troubles.push(warn('postfix', bypass.detail, bypass.fix))
  for (const endpoint of [chain.first, chain.last])
    if (endpoint && 'path' in endpoint)
      troubles.push(...(await checkSocket(endpoint, chain, main.value('mail_owner'))))
  return orWell(
    troubles,
    ok('postfix', `${folder} calls the node ${chain.last ? 'first and last' : 'first'}`),
  )
}

export function mentionsNode(postfix: PostfixConfig, milter: Config['milter']): boolean {
  const chain = new SiteMilters(postfix, milter)
  const views = [postfix.main, ...postfix.services.map(({ overrides }) => postfix.main.with(overrides))]
  return views.some((view) =>
    MILTER_LISTS.some((name) => listItems(view.value(name)).some((item) => chain.meant(item))),
  )
}

/** The node's open sockets, for a host whose Postfix does not call it yet, or is not the one that will. */
export function checkReach(postfix: PostfixConfig, milter: Config['milter']): Finding[] {
  const chain = new SiteMilters(postfix, milter)
  return [chain.first, chain.last].flatMap((endpoint) => {
    const trouble = endpoint && 'path' in endpoint && existsSync(endpoint.path) && chain.outOfReach(endpoint)
    return trouble ? [warn('postfix', trouble, moveSocket(chain))] : []
  })
}

const moveSocket = ({ queue }: SiteMilters): string =>
  `In poebond.toml, move the socket under ${queue}, or use a TCP port.`

function checkList(name: string, items: readonly string[], chain: SiteMilters, fix: string): Finding[] {
  const { first, last } = chain
  const order = items.map((item) => chain.meant(item))
  const ours = order.filter(Boolean)
  // Mail from the sendmail command is a small part, and some sites leave it unfiltered on purpose.
  if (!order.includes(first))
    return [
      (name === 'smtpd_milters' || ours.length > 0 ? fail : warn)(
        'postfix',
        `${name} lacks ${chain.addressOf(first)}`,
        fix,
      ),
    ]
  if (new Set(ours).size < ours.length)
    return [fail('postfix', `${name} names a listener of the node twice`, fix)]
  const lost = items.find(
    (item, index) => order[index] && !chain.outOfReach(order[index]) && !chain.find(item, chain.isChrooted),
  )
  if (lost)
    return [
      fail(
        'postfix',
        `${name}: Postfix is ${chain.isChrooted ? '' : 'not '}chrooted, so it cannot open ${lost}`,
        fix,
      ),
    ]
  if (last && order.includes(last)) {
    const isInOrder = order[0] === first && order.at(-1) === last
    return isInOrder
      ? []
      : [
          fail(
            'postfix',
            `${name} must begin with ${chain.addressOf(first)} and end with ${chain.addressOf(last)}`,
            fix,
          ),
        ]
  }
  if (last) return [warn('postfix', `${name} lacks the last listener, ${chain.addressOf(last)}`, fix)]
  if (items.length === 1) return []
  return [
    warn(
      'postfix',
      `${name} has other milters, and the node cannot stand both before and after them`,
      ADD_LAST_LISTENER,
    ),
  ]
}

async function checkSocket(socket: { path: string }, chain: SiteMilters, user: string): Promise<Finding[]> {
  const trouble = chain.outOfReach(socket)
  if (trouble) return [fail('postfix', trouble, moveSocket(chain))]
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
