import { join, relative, resolve } from 'node:path'
import { dialled, type Endpoint, formatEndpoint, parseTcpEndpoint } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import { realPath } from './files.ts'
import { listItems, type PostfixConfig, type PostfixParameters, unbraced } from './postfix-config.ts'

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
    ([name, macro]) => !listItems(parameters.value(name)).map(unbraced).includes(unbraced(macro)),
  )
}

/** The node's listeners, as one Postfix names and reaches them. */
export class SiteMilters {
  readonly first: Endpoint
  readonly last: Endpoint | undefined
  readonly queue: string
  readonly isChrooted: boolean

  constructor({ main, services }: PostfixConfig, milter: Config['milter']) {
    this.first = milter.listen
    this.last = milter.listen_last
    this.queue = realPath(main.value('queue_directory'))
    this.isChrooted = services.some(({ isChrooted }) => isChrooted)
  }

  /** Postfix works in its queue folder, chrooted or not, so a path from there serves both. */
  addressOf(endpoint: Endpoint): string {
    if (!('path' in endpoint)) return `inet:${formatEndpoint(dialled(endpoint))}`
    return `unix:${this.#withinQueue(endpoint.path) ?? endpoint.path}`
  }

  /** Why a chrooted Postfix can by no name reach this listener, if so. */
  outOfReach(endpoint: Endpoint): string | undefined {
    if (!('path' in endpoint) || !this.isChrooted || this.#withinQueue(endpoint.path)) return undefined
    return `Postfix is chrooted in ${this.queue}, so it cannot open ${endpoint.path}`
  }

  /** Which listener an item of a milter list names, as a process that is chrooted or not would take it. */
  find(item: string, isChrooted: boolean): Endpoint | undefined {
    const [address = ''] = listItems(unbraced(item))
    const path = /^(?:unix|local):(.+)/.exec(address)?.[1]
    const tcp = parseTcpEndpoint(address.replace(/\[([\d.]+)\]/, '$1'))
    return [this.first, this.last].find((ours) => {
      if (!ours) return false
      if ('path' in ours)
        return path && realPath((isChrooted ? join : resolve)(this.queue, path)) === realPath(ours.path)
      return tcp?.port === ours.port && (tcp.host === ours.host || dialled(ours).host !== ours.host)
    })
  }

  /** Which listener an item is meant for, even if by a path that does not lead there. */
  meant(item: string): Endpoint | undefined {
    return this.find(item, true) ?? this.find(item, false)
  }

  #withinQueue(path: string): string | undefined {
    const way = relative(this.queue, realPath(path))
    return way.startsWith('../') ? undefined : way
  }
}
