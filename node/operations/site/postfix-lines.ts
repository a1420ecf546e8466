import { Fault } from '../../../base/fault.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import type { Config } from '../../settings.ts'
import { MILTER_LISTS, missingMacros, SiteMilters } from './milter-chain.ts'
import { listItems, type PostfixConfig, type PostfixParameters, unbraced } from './postfix-config.ts'

export interface PostfixLines {
  /** For main.cf, each in place of any of the same name. */
  readonly lines: readonly string[]
  /** What those lines cannot mend. */
  readonly notes: readonly string[]
}

export const ADD_LAST_LISTENER =
  'Set milter.listen_last in poebond.toml, such as to "127.0.0.1:8464", restart the node, and run "poebond setup postfix" again.'

/** What puts the node first and last among a Postfix's milters. Applied and asked again, it gives the same. */
export function postfixLines(postfix: PostfixConfig, milter: Config['milter']): PostfixLines {
  const { main } = postfix
  const chain = new SiteMilters(postfix, milter)
  for (const [setting, endpoint] of [
    ['listen', chain.first],
    ['listen_last', chain.last],
  ] as const) {
    const trouble = endpoint && chain.outOfReach(endpoint)
    if (trouble)
      throw new Fault(
        'usage',
        `poebond.toml: milter.${setting}: ${trouble}. Move it under there, or use a TCP port.`,
      )
  }
  const lists = MILTER_LISTS.map((name) => {
    const written = main.written(name)
    const isCopy = MILTER_LISTS.includes(/^\$[{(]?(\w+)[)}]?$/.exec(written)?.[1] as never)
    return `${name} = ${isCopy ? written : surround(written, main, chain).join(', ')}`
  })
  const macros = missingMacros(main).map(
    ([name, macro]) => `${name} = ${`${main.written(name)} ${macro}`.trim()}`,
  )
  const alone = `The node has only its first listener, so it cannot see what later milters refuse or change. ${ADD_LAST_LISTENER}`
  return {
    lines: [...lists, ...macros],
    notes: [
      ...(chain.last ? [] : [alone]),
      ...bypasses(postfix, chain).map(({ detail, fix }) => `${detail}. ${fix}`),
    ],
  }
}

/** A list's other milters, as they are written, between ours. */
function surround(written: string, parameters: PostfixParameters, chain: SiteMilters): string[] {
  // A reference is kept unless it leads to us, now or once the lists are changed.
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

/** A way for mail to go round the lists in main.cf. */
export interface Bypass {
  readonly detail: string
  readonly fix: string
  /** Milters are off at a listener on loopback, as they should be where a content filter hands mail back. */
  readonly isUsual: boolean
}

export function bypasses({ main, services }: PostfixConfig, chain: SiteMilters): Bypass[] {
  const found: Bypass[] = []
  const isOff = (options = ''): boolean => listItems(main.expand(options)).includes('no_milters')
  if (isOff(main.written('receive_override_options'))) {
    const detail = 'receive_override_options in main.cf has no_milters, so no milter is called'
    found.push({ detail, fix: 'Take that word out.', isUsual: false })
  }
  if (main.value('smtpd_milter_maps')) {
    const detail = 'smtpd_milter_maps gives some clients other milters than smtpd_milters'
    found.push({
      detail,
      fix: "Put the node's listeners first and last in each entry there.",
      isUsual: false,
    })
  }
  for (const { name, overrides } of services) {
    const list = MILTER_LISTS.find((one) => overrides.has(one))
    const written = list && (overrides.get(list) ?? '')
    const parameters = main.with([...overrides].filter(([one]) => one !== list))
    if (isOff(overrides.get('receive_override_options')) || (list && !parameters.expand(written ?? ''))) {
      const fix = 'That is right only for mail that has passed the node already.'
      const isUsual = /^(?:\[?(?:127\.|::1\])|localhost:)/.test(name)
      found.push({ detail: `master.cf turns milters off for ${name}`, fix, isUsual })
    } else if (list && written) {
      const items = listItems(parameters.expand(written))
      if (
        chain.meant(items[0] ?? '') === chain.first &&
        (!chain.last || chain.meant(items.at(-1) ?? '') === chain.last)
      )
        continue
      const fix = `Write there: -o { ${list} = ${surround(written, parameters, chain).join(', ')} }`
      found.push({ detail: `master.cf gives ${name} its own ${list}`, fix, isUsual: false })
    }
  }
  return found
}
