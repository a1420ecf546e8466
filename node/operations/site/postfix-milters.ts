import { join, relative, resolve } from 'node:path'
import { Fault } from '../../../base/fault.ts'
import { dialAddress, type Endpoint, formatEndpoint, parseTcpEndpoint } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import { delimiterMismatch, postfixDelimiter } from './delimiter.ts'
import { listItems, type PostfixConfig, type PostfixParameters, unbraced } from './postfix-config.ts'
import { filtersOutside, isOnLoopback } from './postfix-filters.ts'
import { unseenPorts, wayBackSettings } from './postfix-way-back.ts'
import { realPath } from './system.ts'

export const MILTER_LISTS = ['smtpd_milters', 'non_smtpd_milters'] as const

/** The macros that the node reads. Without the login it bonds nothing for users; the queue id joins its listeners. */
const MACROS = {
  milter_connect_macros: 'j',
  milter_mail_macros: '{auth_authen}',
  milter_data_macros: 'i',
  milter_end_of_data_macros: 'i',
}

/** Each list of macros that lacks one, with the one that it lacks. */
export function missingMacros(parameters: PostfixParameters): [string, string][] {
  return Object.entries(MACROS).filter(
    ([name, macro]) => !parameters.list(name).map(unbraced).includes(unbraced(macro)),
  )
}

/** The node's listeners, as one Postfix names and reaches them. */
export class SiteMilters {
  readonly first: Endpoint
  readonly last: Endpoint | undefined
  /** Those of the two that are Unix sockets. */
  readonly sockets: readonly { path: string }[]
  readonly queue: string
  readonly isChrooted: boolean
  /** Whether arriving mail passes any milter but these. */
  readonly hasOthers: boolean

  constructor({ main, services }: PostfixConfig, milter: Config['milter']) {
    this.first = milter.listen
    this.last = milter.listen_last
    this.sockets = [this.first, this.last].filter((one) => one !== undefined && 'path' in one)
    this.queue = realPath(main.value('queue_directory'))
    this.isChrooted = services.some(({ isChrooted }) => isChrooted)
    this.hasOthers = main.list('smtpd_milters').some((item) => !this.meant(item))
  }

  /** Postfix works in its queue folder, chrooted or not, so a path from there serves both. */
  addressOf(endpoint: Endpoint): string {
    if (!('path' in endpoint)) return `inet:${formatEndpoint(dialAddress(endpoint))}`
    return `unix:${this.#withinQueue(endpoint.path) ?? endpoint.path}`
  }

  /** Why a chrooted Postfix cannot reach this listener under any name, if it cannot. */
  outOfReach(endpoint: Endpoint): string | undefined {
    if (!('path' in endpoint) || !this.isChrooted || this.#withinQueue(endpoint.path)) return undefined
    return `Postfix is chrooted in ${this.queue}, so it cannot open ${endpoint.path}`
  }

  /** Which of our listeners an item of a milter list names. A chroot changes where a path leads. */
  find(item: string, isChrooted: boolean): Endpoint | undefined {
    const [address = ''] = listItems(unbraced(item))
    const path = /^(?:unix|local):(.+)/.exec(address)?.[1]
    const tcp = parseTcpEndpoint(address.replace(/\[([\d.]+)\]/, '$1'))
    return [this.first, this.last].find((ours) => {
      if (!ours) return false
      if ('path' in ours)
        return path && realPath((isChrooted ? join : resolve)(this.queue, path)) === realPath(ours.path)
      return tcp?.port === ours.port && (tcp.host === ours.host || dialAddress(ours).host !== ours.host)
    })
  }

  /** Which listener an item is meant for, even if by a path that does not lead there. */
  meant(item: string): Endpoint | undefined {
    return this.find(item, true) ?? this.find(item, false)
  }

  /** Whether an SMTP listener with these parameters shows its mail to the node. */
  isCalledBy(view: PostfixParameters): boolean {
    const isOff = view.list('receive_override_options').includes('no_milters')
    return !isOff && view.list('smtpd_milters').some((item) => this.meant(item))
  }

  /** Whether a list begins with the first listener, and ends with the last if there is one. */
  surrounds(items: readonly string[]): boolean {
    const [start, end] = [this.meant(items[0] ?? ''), this.meant(items.at(-1) ?? '')]
    return start === this.first && (!this.last || end === this.last)
  }

  #withinQueue(path: string): string | undefined {
    const way = relative(this.queue, realPath(path))
    return way.startsWith('../') ? undefined : way
  }
}

interface PostfixLines {
  /** For main.cf, each in place of any of the same name. */
  readonly lines: readonly string[]
  /** Problems that those lines cannot fix. */
  readonly notes: readonly string[]
}

export const ADD_LAST_LISTENER =
  'Set milter.listen_last in poebond.toml, such as to "127.0.0.1:8464", restart the node, and run "poebond setup postfix" again.'

/**
 * The lines that put the node first and last among Postfix's milters. Once they are applied, it returns no new ones.
 * Only with `config` does it know of the gateway and of recipient_delimiter.
 */
export function postfixLines(
  postfix: PostfixConfig,
  milter: Config['milter'],
  config?: Config,
): PostfixLines {
  const { main } = postfix
  const chain = new SiteMilters(postfix, milter)
  for (const socket of chain.sockets) {
    const problem = chain.outOfReach(socket)
    const setting = socket === chain.first ? 'milter.listen' : 'milter.listen_last'
    if (problem)
      throw new Fault(
        'usage',
        `poebond.toml: ${setting}: ${problem}. Move it under there, or use a TCP port.`,
      )
  }
  const lists = MILTER_LISTS.map((name) => {
    const written = main.written(name)
    const isCopy = MILTER_LISTS.includes(/^\$[{(]?(\w+)[)}]?$/.exec(written)?.[1] as never)
    return [name, isCopy ? written : surround(written, main, chain).join(', ')] as const
  })
  const macros = missingMacros(main).map(
    ([name, macro]) => [name, `${main.written(name)} ${macro}`.trim()] as const,
  )
  const joined = main.with([...lists, ...macros])
  const unseen = unseenPorts({ ...postfix, main: joined }, (view) => chain.isCalledBy(view), config?.gateway)
  const settings = new Map([...lists, ...macros, ...wayBackSettings(joined, unseen)])
  const mismatch = config
    ? delimiterMismatch('Postfix', postfixDelimiter(postfix), config.recipient_delimiter)
    : []
  const alone = `The node has only its first listener, so it cannot see what later milters refuse or change. ${ADD_LAST_LISTENER}`
  return {
    lines: [...settings].map(([name, value]) => `${name} = ${value}`.trimEnd()),
    notes: [
      ...(chain.last ? [] : [alone]),
      ...[
        ...unseen,
        ...mismatch,
        ...bypasses(postfix, chain),
        ...(chain.hasOthers ? [] : filtersOutside(postfix)),
      ].map(({ detail, fix }) => `${detail}. ${fix}`),
    ],
  }
}

/** A list of milters with our listeners at its ends. The site's own stay as they are written. */
function surround(written: string, parameters: PostfixParameters, chain: SiteMilters): string[] {
  // A $parameter is written out only if it names our listeners, now or once the lists are changed.
  const changed = parameters.with(MILTER_LISTS.map((name) => [name, chain.addressOf(chain.first)]))
  const items = listItems(written).flatMap((item) =>
    listItems(changed.expand(item)).some((one) => chain.meant(one))
      ? listItems(parameters.expand(item))
      : [item],
  )
  const ours = (endpoint: Endpoint): string => {
    const [, ...own] = listItems(
      unbraced(items.find((item) => chain.meant(item) === endpoint) ?? '').replace(/\s*=\s*/g, '='),
    )
    // Set for each listener, so that the site's milter_default_action and milter_protocol stay as they are.
    const needed = [
      'default_action=accept',
      ...(parameters.value('milter_protocol') === '6' ? [] : ['protocol=6']),
    ]
    const added = needed.filter((one) => !own.some((has) => has.split('=')[0] === one.split('=')[0]))
    return `{ ${[chain.addressOf(endpoint), ...own, ...added].join(', ')} }`
  }
  return [
    ours(chain.first),
    ...items.filter((item) => !chain.meant(item)),
    ...(chain.last ? [ours(chain.last)] : []),
  ]
}

/** A way for mail to skip the milter lists in main.cf. */
interface Bypass {
  readonly detail: string
  readonly fix: string
  /** Milters are off at a listener on loopback, as they should be where a content filter hands mail back. */
  readonly isUsual?: boolean
}

export function bypasses({ main, services }: PostfixConfig, chain: SiteMilters): Bypass[] {
  const found: Bypass[] = []
  const isOff = (options = ''): boolean => listItems(main.expand(options)).includes('no_milters')
  if (isOff(main.written('receive_override_options'))) {
    const detail = 'receive_override_options in main.cf has no_milters, so no milter is called'
    found.push({ detail, fix: 'Take that word out.' })
  }
  if (main.value('smtpd_milter_maps')) {
    const detail = 'smtpd_milter_maps gives some clients other milters than smtpd_milters'
    const fix = "Put the node's listeners first and last in each entry there."
    found.push({ detail, fix })
  }
  for (const { name, overrides } of services) {
    const list = MILTER_LISTS.find((one) => overrides.has(one))
    const written = list && (overrides.get(list) ?? '')
    const parameters = main.with([...overrides].filter(([one]) => one !== list))
    if (isOff(overrides.get('receive_override_options')) || (list && !parameters.expand(written ?? ''))) {
      const fix = 'That is right only for mail that has passed the node already.'
      found.push({ detail: `master.cf turns milters off for ${name}`, fix, isUsual: isOnLoopback(name) })
    } else if (list && written && !chain.surrounds(listItems(parameters.expand(written)))) {
      const fix = `Write there: -o { ${list} = ${surround(written, parameters, chain).join(', ')} }`
      found.push({ detail: `master.cf gives ${name} its own ${list}`, fix })
    }
  }
  return found
}

/** It begins with an empty line, since it may be appended to a file whose last line has no end. */
export function mainCfText({ lines, notes }: PostfixLines): string {
  const heading = '# From "poebond setup postfix". Each line takes the place of any above that has its name.'
  return ['', heading, ...lines, ...notes.map((one) => `# ${one}`)].join('\n')
}
