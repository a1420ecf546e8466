import type { Key } from '../../bonds/keys.ts'
import { type Network, networkOf, PROFILES, type Profile } from '../../bonds/network.ts'
import { USUAL_DELIMITER } from './mailbox.ts'
import { mapFile } from './postfix-map.ts'
import { type ConfigOf, noted, optional, section, setting } from './setting.ts'
import * as value from './values.ts'

const network = section({
  profile: setting(
    value.oneOf(Object.keys(PROFILES) as Profile[]),
    'hashcash',
    `The kind and amount of work: ${Object.keys(PROFILES).join(', ')}. All nodes of a network agree on this section.`,
  ),
  name: optional(
    value.networkName,
    'our-club',
    "Nothing signed under one name counts under another. The default is the profile's name.",
  ),
  user_bits: optional(value.wholeNumber(1, 64), 31, "The worth of a user stamp, in place of the profile's."),
  domain_bits: optional(
    value.wholeNumber(1, 64),
    40,
    "The worth of a domain stamp, in place of the profile's.",
  ),
})

/** What every feature may read. */
export const nodeSections = {
  domain: noted(value.domainName.clone(), {
    about: "The ISP's own domain. Its domain stamp bears this name.",
    shown: 'example.com',
    isDefault: false,
  }),
  hosted_domains: setting(
    value.listOf(value.domainName),
    [],
    'Further domains whose mail this ISP sends and receives. Each must publish the key too.',
  ),
  hosted_domains_file: optional(
    mapFile,
    'hash:/etc/postfix/virtual_domains',
    'More of them, in a list or a map that Postfix reads too. The node takes up changes by itself.',
  ),
  recipient_delimiter: setting(
    value.matching('up to 8 signs such as "+" or "+-"', /^[+\-_.=~#&*/^|$?!%']{0,8}$/),
    USUAL_DELIMITER,
    'As in Postfix: each of these characters begins the detail in an address of ours, as in bob+shop@.',
  ),
  aliases: optional(
    value.tableOf(value.addressOrDomain, value.listOf(value.addressOrDomain)),
    { 'sales@example.com': ['alice@example.com'] },
    "The mailboxes behind each alias. With neither this nor aliases_file, they are learned from Dovecot's reports.",
  ),
  aliases_file: optional(
    mapFile,
    'hash:/etc/postfix/virtual',
    "More of them, in the form of Postfix's virtual_alias_maps. The node takes up changes by itself.",
  ),
  network,
  log: section({
    level: setting(
      value.oneOf(['debug', 'info', 'warn', 'error']),
      'info',
      'The least severe events to write: debug, info, warn or error.',
    ),
    history_days: setting(
      value.wholeNumber(1, 365),
      14,
      'How long decisions are kept, for explanations, complaints and recall.',
    ),
  }),
}

export type NodeConfig = ConfigOf<typeof nodeSections>

export function configuredNetwork({
  network,
  captchas,
}: NodeConfig & { captchas: { authorities: Key[] } }): Network {
  const { profile, name, user_bits: userBits, domain_bits: domainBits } = network
  return networkOf(profile, { name, userBits, domainBits, authorities: new Set(captchas.authorities) })
}

/** The ISP's own domain, then those that it hosts. */
export function servedDomains(config: NodeConfig): string[] {
  return [...new Set([config.domain, ...config.hosted_domains])]
}
