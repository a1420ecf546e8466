import { isIP } from 'node:net'
import { isWithin } from '../../config/values.ts'
import { WAY_BACK_MACROS } from '../../mta/milter/way-back.ts'
import type { Config } from '../../settings.ts'
import type { PostfixConfig, PostfixParameters, PostfixService } from './postfix-config.ts'
import { isOnLoopback, SUBMISSION } from './postfix-filters.ts'

// A filter hands mail back to Postfix from this host, with no login. XFORWARD changes only Postfix's log, and reaches
// no milter. So mail that the node has not seen before its filter would pass for that of a trusted host.

/** A port whose mail meets a filter before it meets the node. */
interface UnseenPort {
  readonly detail: string
  readonly fix: string
  readonly isForUsers: boolean
  /** The ports at which that filter may hand mail back to the node. */
  readonly waysBack: readonly number[]
}

const MAIL_PORTS: Record<string, number> = { smtp: 25, smtps: 465, submissions: 465, submission: 587 }

/** Of a service's name, or of a filter's address. It is 0 for a Unix socket. */
function portOf(address: string): number {
  const last = address.slice(address.lastIndexOf(':') + 1)
  return MAIL_PORTS[last] ?? (Number(last) || 0)
}

const filterOf = (view: PostfixParameters): string =>
  view.value('smtpd_proxy_filter') || view.value('content_filter')

/** `callsNode` says whether a listener with these parameters has the node among its milters. */
export function unseenPorts(
  { main, services }: PostfixConfig,
  callsNode: (view: PostfixParameters) => boolean,
  gateway?: Config['gateway'],
): UnseenPort[] {
  const listeners = services
    .filter(({ program }) => program === 'smtpd')
    .map((service) => ({ ...service, port: portOf(service.name), view: main.with(service.overrides) }))
  const ends = listeners.filter(({ view }) => callsNode(view) && !view.value('smtpd_proxy_filter'))
  const inner = ends.filter(
    ({ port, view }) => port > 0 && !Object.values(MAIL_PORTS).includes(port) && !filterOf(view),
  )
  // Only the filter's own settings say where it hands mail back, so Postfix's are read for signs.
  const waysBackFrom = (filter: string): typeof ends =>
    [
      ends.filter(({ port }) => port > 0 && port === portOf(filter)),
      inner.filter(({ overrides }) => overrides.has('smtpd_authorized_xforward_hosts')),
      inner.filter(
        ({ name, overrides }) =>
          isOnLoopback(name) || overrides.has('smtpd_proxy_filter') || overrides.has('content_filter'),
      ),
    ].find((found) => found.length > 0) ?? []
  const nextHop = gateway?.listen && gateway.next_hop && 'port' in gateway.next_hop && gateway.next_hop.port

  return listeners.flatMap((listener): UnseenPort[] => {
    const { name, port, view, overrides } = listener
    const [filter, proxy] = [filterOf(view), view.value('smtpd_proxy_filter')]
    // What comes from the gateway has passed the node.
    if (!filter || port === nextHop || (!proxy && callsNode(view))) return []
    const isForUsers = SUBMISSION.test(name) || needsLogin(view)
    if (portOf(filter) === gateway?.listen?.port) {
      if (!isWithin(gateway.trusted_networks, '127.0.0.1')) return []
      const detail = `Postfix hands the mail of ${name} to the gateway, which trusts all of it, since it comes from this host`
      const fix = "Take that filter out, and use the node's milter listeners."
      return [{ detail, fix, isForUsers, waysBack: [] }]
    }
    const back = waysBackFrom(filter)
    const hasPassed = isWayBack(listener) || (isOnLoopback(name) && !overrides.has('content_filter'))
    const returnsBySendmail = portOf(filter) === 0 && main.value('non_smtpd_milters') !== ''
    if (!proxy && (hasPassed || (back.length === 0 && !returnsBySendmail))) return []

    const waysBack = !proxy && returnsBySendmail ? [] : back
    const names = waysBack.map((one) => one.name).join(' or ')
    const meanwhile = names
      ? ` Until then, mail with no login at ${names} gets no postage${isForUsers ? '' : ", and counts as a stranger's if it is for your domains"}.`
      : ''
    const cause = proxy ? 'goes to smtpd_proxy_filter' : 'goes to content_filter with no milter'
    const change = proxy ? afterQueue(listener, proxy) : WITH_MILTERS
    return [
      {
        detail: `mail at ${name} ${cause}, so the node never learns its client or its login`,
        fix: change + meanwhile,
        isForUsers,
        waysBack: waysBack.map((one) => one.port),
      },
    ]
  })
}

const WITH_MILTERS =
  "Give that service the node's milters: take out its no_milters, or its own smtpd_milters."

const isWayBack = ({ name, overrides }: PostfixService): boolean =>
  isOnLoopback(name) && overrides.has('smtpd_authorized_xforward_hosts')

function needsLogin(view: PostfixParameters): boolean {
  return ['client', 'sender', 'relay', 'recipient'].some((stage) =>
    /^(?:reject_\w+,|permit_mynetworks,)*permit_sasl_authenticated,(?:reject_\w+,|permit_mynetworks,)*reject$/.test(
      view.list(`smtpd_${stage}_restrictions`).join(),
    ),
  )
}

/** The same filter as a content_filter, which Postfix calls after the milters. */
function afterQueue({ name, overrides }: PostfixService, proxy: string): string {
  const [, host = ''] = /^(?:inet:)?\[?([^\]]*)\]?:\w+$/.exec(proxy) ?? []
  const address = `[${isIP(host) === 6 ? 'ipv6:' : ''}${host || '127.0.0.1'}]:${portOf(proxy)}`
  const filter = portOf(proxy) ? `smtp:${address}` : `lmtp:${proxy}`
  const options = overrides.has('smtpd_proxy_filter') ? 'in place of its smtpd_proxy_filter' : 'as options'
  return `In master.cf, give ${name} this ${options}: -o smtpd_proxy_filter= -o content_filter=${filter} (or run the filter as a milter).`
}

/** The parameters that must change, so that Postfix tells the node which of its ports are such ways back. */
export function wayBackSettings(main: PostfixParameters, unseen: readonly UnseenPort[]): [string, string][] {
  const marks = Object.entries(WAY_BACK_MACROS).flatMap(([whose, macro]) => {
    const theirs = unseen.filter(({ isForUsers }) => isForUsers === (whose === 'users'))
    const ports = [...new Set(theirs.flatMap(({ waysBack }) => waysBack))]
    return ports.length > 0 ? [{ macro, value: `${macro}=${ports.join(':')}` }] : []
  })
  const others = main.list('milter_macro_defaults').filter((item) => !item.startsWith('poebond_'))
  const defaults = [...others, ...marks.map(({ value }) => value)]
  const macros = marks.length > 0 ? ['daemon_port', ...marks.map(({ macro }) => macro)] : []
  const sent = main.list('milter_connect_macros')
  const missing = macros.map((macro) => `{${macro}}`).filter((macro) => !sent.includes(macro))
  const settings: [string, string][] = []
  if (defaults.join() !== main.list('milter_macro_defaults').join())
    settings.push(['milter_macro_defaults', defaults.join(', ')])
  if (missing.length > 0)
    settings.push(['milter_connect_macros', [main.written('milter_connect_macros'), ...missing].join(' ')])
  return settings
}
