import { z } from 'zod'
import { PROFILES, type Profile } from '../../bonds/network.ts'
import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'

export const network = section({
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

export const gossip = section({
  listen: setting(value.tcpEndpoint, '0.0.0.0:8463', "Where other ISPs' nodes connect."),
  peers: setting(
    value.listOf(value.domainName),
    [],
    'Domains to dial at the start. ISPs met by mail or gossip are remembered and dialled too.',
  ),
})

const listing = z.strictObject({
  keys: value.listOf(value.publicKey),
  addresses: value.listOf(value.gossipAddress).default([]),
})

export const directory = section({
  dns: setting(value.yesOrNo, true, 'Whether to look in DNS for a domain that is not in the static table.'),
  dns_servers: setting(value.listOf(value.dnsServer), [], "The resolvers to ask, if not the system's."),
  allow_private_addresses: setting(
    value.yesOrNo,
    false,
    'Whether to dial a private or loopback address that came from DNS.',
  ),
  static: optional(
    value.tableOf(value.domainName, listing),
    { 'example.org': { keys: ['KEY'], addresses: ['/ip4/192.0.2.1/tcp/8463'] } },
    'Keys and addresses that take the place of DNS for these domains. Each is dialled like a peer.',
  ),
})
