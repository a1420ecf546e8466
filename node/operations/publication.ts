import type { Key } from '../../bonds/keys.ts'
import { servedDomains } from '../config/node.ts'
import { systemDns } from '../network/dns.ts'
import { formatRecord, type Listing, parseRecords, recordName } from '../network/record.ts'
import type { Config } from '../settings.ts'

/** The line for the zone file of the ISP's own domain. */
export function zoneLine({ domain, gossip }: Config, key: Key, address?: string): string {
  return `${recordName(domain)}. TXT "${formatRecord(key, address ?? `/dns/${domain}/tcp/${gossip.listen.port}`)}"`
}

/** What DNS says of a domain just now. The node's own directory takes its own domains on trust. */
export async function lookUp({ directory }: Config, domain: string): Promise<Listing> {
  return parseRecords(await systemDns(directory.dns_servers).texts(recordName(domain)))
}

/** The served domains that publish this key, and those that do not. Without DNS neither is known. */
export async function publishersOf(
  config: Config,
  key: Key,
): Promise<Record<'listing' | 'lacking', string[]>> {
  const found = { listing: [] as string[], lacking: [] as string[] }
  for (const domain of config.directory.dns ? servedDomains(config) : []) {
    found[(await lookUp(config, domain)).keys.includes(key) ? 'listing' : 'lacking'].push(domain)
  }
  return found
}
