import { isoTime } from '../../base/time.ts'
import type { Key } from '../../bonds/keys.ts'
import { isConvicted } from '../bonds/evidence/convictions.ts'
import { countOpenPledges } from '../bonds/evidence/register.ts'
import type { Ledger } from '../bonds/ledger.ts'
import { bondsLeft } from '../bonds/wallet/holdings.ts'
import { servedDomains } from '../config/node.ts'
import type { Context, Keys } from '../context.ts'
import { systemDns } from '../network/dns.ts'
import { formatRecord, type Listing, parseRecords, recordName } from '../network/record.ts'
import type { Config } from '../settings.ts'

export interface HeldKey {
  readonly key: Key
  readonly role: 'current' | 'next' | 'former'
}

/** One of the keys that a running node holds. */
export interface KeyReport extends HeldKey {
  readonly convicted: boolean
  readonly domainStampExpires: string | null
}

/** What would be lost with a key. */
export interface KeyUse {
  readonly bonds: number
  readonly lastBondExpires: string | null
  /** Messages that were pledged to it, and can still be called spam. */
  readonly openPledges: number
}

export function rolesOf({ current, next, former }: Keys): HeldKey[] {
  return [
    { key: current.key, role: 'current' },
    ...(next ? [{ key: next.key, role: 'next' as const }] : []),
    ...former.map(({ key }) => ({ key, role: 'former' as const })),
  ]
}

export function reportKeys({ store }: Context, { domainStamps }: Ledger, keys: Keys): Promise<KeyReport[]> {
  return Promise.all(
    rolesOf(keys).map(async ({ key, role }) => {
      const stamp = await domainStamps.current(key)
      const domainStampExpires = stamp ? isoTime(stamp.expires) : null
      return { key, role, convicted: await isConvicted(store, key), domainStampExpires }
    }),
  )
}

export async function useOfKey({ store, clock }: Context, key: Key): Promise<KeyUse> {
  const { count, until } = await bondsLeft(store, key, clock())
  const openPledges = await countOpenPledges(store, key, clock())
  return { bonds: count, lastBondExpires: count > 0 ? isoTime(until) : null, openPledges }
}

/** The line for the zone file of the ISP's own domain. */
export function zoneLine({ domain, gossip }: Config, key: Key, address?: string): string {
  return `${recordName(domain)}. TXT "${formatRecord(key, address ?? `/dns/${domain}/tcp/${gossip.listen.port}`)}"`
}

/** What DNS says of a domain just now. The node's directory cannot tell, since it never looks up the node's own domains. */
export async function lookUp({ directory }: Config, domain: string): Promise<Listing> {
  return parseRecords(await systemDns(directory.dns_servers).texts(recordName(domain)))
}

type Publishers = Record<'listing' | 'lacking', string[]>

/** The served domains that publish this key, and those that do not. Without DNS neither is known. */
export async function publishersOf(config: Config, key: Key): Promise<Publishers> {
  const found: Publishers = { listing: [], lacking: [] }
  for (const domain of config.directory.dns ? servedDomains(config) : []) {
    found[(await lookUp(config, domain)).keys.includes(key) ? 'listing' : 'lacking'].push(domain)
  }
  return found
}
