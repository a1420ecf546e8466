import { existsSync } from 'node:fs'
import { readdir, readFile, stat } from 'node:fs/promises'
import { join, resolve } from 'node:path'
import { codeOf, Fault } from '../../../base/fault.ts'
import { dialAddress, formatEndpoint } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import type { Plan } from './changes.ts'
import { readContrib } from './system.ts'

// Our lines are written into Exim's own files, and not included. So Exim goes on working when the node is removed.

export const EXIM_PLACES = ['/etc/exim4', '/etc/exim/exim.conf', '/usr/local/etc/exim/configure']

const [BEGIN, END] = [
  '# Begin of what "poebond setup exim" wrote',
  '# End of what "poebond setup exim" wrote',
]
/** One of our blocks. The site's own line, if it stands in for one, is kept in it as a comment. */
const OUR_BLOCK = new RegExp(`^${BEGIN}\\r?\\n((?:#was: .*\\r?\\n)*)[^]*?^${END}\\r?\\n`, 'gm')

/** The ACLs that see a whole message, with the name of ours for each, and of the macro that keeps the site's. */
const HOOKS = {
  acl_smtp_data: ['poebond_smtp', 'POEBOND_SITE_SMTP'],
  acl_not_smtp: ['poebond_not_smtp', 'POEBOND_SITE_LOCAL'],
} as const

const block = (text: string, was = ''): string =>
  `${BEGIN}\n${was.replace(/^(?=.)/gm, '#was: ')}${text.trimEnd()}\n${END}\n`
const withoutOurs = (text: string): string =>
  text.replace(OUR_BLOCK, (_, was: string) => was.replace(/^#was: /gm, ''))
const section = (name: string): RegExp =>
  new RegExp(`^[ \\t]*begin[ \\t]+${name}s?[ \\t]*\\r?(?:\\n|$(?![^]))`, 'im')
/** With the lines that continue it. */
const option = (name: string): RegExp =>
  new RegExp(`^[ \\t]*${name}[ \\t]*=[ \\t]*((?:.*\\\\[ \\t]*\\r?\\n)*.*)\\r?\\n`, 'gm')

/** `conf` is Exim's one file, or Debian's folder, in either of its layouts. */
async function filesOf(conf: string): Promise<string[]> {
  if (!(await stat(conf)).isDirectory()) return [conf]
  if (existsSync(join(conf, 'exim4.conf'))) return [join(conf, 'exim4.conf')]
  const settings = await readFile(join(conf, 'update-exim4.conf.conf'), 'utf8')
  if (!/^\s*dc_use_split_config=['"]?true/im.test(settings))
    return ['exim4.conf.localmacros', 'exim4.conf.template']
      .map((name) => join(conf, name))
      .filter(existsSync)
  const parts = ['main', 'acl', 'router'].map(async (part) => {
    const folder = join(conf, 'conf.d', part)
    return (await readdir(folder))
      .filter((name) => /^[\w-]+$/.test(name))
      .sort()
      .map((name) => join(folder, name))
  })
  return (await Promise.all(parts)).flat()
}

async function readExim(conf: string): Promise<Map<string, string>> {
  try {
    const files = await filesOf(resolve(conf))
    return new Map(
      await Promise.all(files.map(async (path) => [path, await readFile(path, 'utf8')] as const)),
    )
  } catch (error) {
    throw new Fault('usage', `cannot read Exim's configuration in ${conf} (${codeOf(error)}).`, error)
  }
}

/** With the transports, in any layout. */
export async function eximText(conf: string): Promise<string> {
  const folder = join(conf, 'conf.d/transport')
  const transports = (await readdir(folder).catch(() => [])).map((name) =>
    readFile(join(folder, name), 'utf8'),
  )
  return [...(await readExim(conf)).values(), ...(await Promise.all(transports))].join('\n')
}

export async function eximMentionsNode(conf: string): Promise<boolean> {
  return [...(await readExim(conf)).values()].some((text) => text.includes(BEGIN))
}

/** The changes that have Exim ask the node about each message, once its own ACL has accepted that. */
export async function planExim(conf: string, { listen }: Config['milter']): Promise<Plan> {
  const before = await readExim(conf)
  const texts = new Map([...before].map(([path, text]) => [path, withoutOurs(text)]))
  const refuse = (problem: string): Fault =>
    new Fault('usage', `${conf}: ${problem}. Add the lines of contrib/exim by hand.`)
  function edit(pattern: RegExp, change: (found: string, value: string) => string): boolean {
    const holders = [...texts].flatMap(([path, text]) =>
      Array.from(text.matchAll(new RegExp(pattern, 'gim')), () => [path, text] as const),
    )
    if (holders.length > 1) throw refuse(`it has ${/\w{4,}/.exec(pattern.source)?.[0]} more than once`)
    for (const [path, text] of holders) texts.set(path, text.replace(pattern, change))
    return holders.length === 1
  }

  const listener = 'path' in listen ? listen.path : `inet:${formatEndpoint(dialAddress(listen))}`
  const unset = [`POEBOND_LISTENER = ${listener}`]
  for (const [name, [ours, macro]] of Object.entries(HOOKS)) {
    const lines = (site: string): string => `${macro} = ${site.trim() || 'accept'}\n${name} = ${ours}`
    if (!edit(option(name), (line, site) => block(lines(site), line))) unset.push(lines(''))
  }
  const [acl, routers] = await Promise.all([readContrib('exim/acl'), readContrib('exim/routers')])
  const ended = (line: string): string => line.replace(/\n?$/, '\n')
  if (!edit(section('acl'), (line) => block(unset.join('\n')) + ended(line) + block(acl)))
    throw refuse('it has no line "begin acl"')
  if (!edit(section('router'), (line) => ended(line) + block(routers)))
    throw refuse('it has no line "begin routers"')

  const changes = [...texts].map(([path, after]) => ({ path, before: before.get(path) ?? '', after }))
  return { changes: changes.filter((one) => one.before !== one.after), notes: [] }
}
