import { z } from 'zod'
import { DEFAULT_MAX_MEGABYTES } from '../../gossip/settings.ts'
import { optional, section, setting } from '../config/setting.ts'
import * as value from '../config/values.ts'
import { ADDRESS } from './record.ts'

const gossip = section({
  listen: setting(
    value.tcpEndpoint,
    '0.0.0.0:8463',
    "Where other ISPs' nodes connect. [::] takes both IPv6 and IPv4.",
  ),
  peers: setting(
    value.listOf(value.domainName),
    [],
    'Domains to dial at the start. ISPs met by mail or gossip are remembered and dialled too.',
  ),
  max_megabytes: setting(
    value.wholeNumber(1, 100_000_000),
    DEFAULT_MAX_MEGABYTES,
    "The most that is kept of other ISPs' sightings and revocations. At the cap, whoever holds most loses room.",
  ),
  max_connections: setting(
    value.wholeNumber(16, 100_000),
    300,
    'The most connections with other nodes. At the limit, the peer that has been of least use makes room for a new one.',
  ),
})

const address = value.parsedText(
  'an address such as /dns/mail.example.com/tcp/8463',
  (text) => ADDRESS.exec(text)?.[0],
)

const listing = z.strictObject({
  keys: value.listOf(value.publicKey),
  addresses: value.listOf(address).default([]),
})

const directory = section({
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
    'An entry has keys and addresses, and its domain goes in quotes',
  ),
})

export const directorySections = { gossip, directory }
