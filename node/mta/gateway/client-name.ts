import ipaddr from 'ipaddr.js'
import { canonicalDomain } from '../../../bonds/address.ts'
import type { Dns } from '../../network/dns.ts'
import { NAME_NOT_KNOWN_YET } from '../smtp-client.ts'

/** Each costs a look-up of the client's choosing. */
const MAX_NAMES = 4

/** The name that an address points to, if that name leads back to it (RFC 8601 section 3). */
export async function confirmedName(dns: Dns, client: string): Promise<string | undefined> {
  if (!ipaddr.isValid(client)) return undefined
  const ip = ipaddr.process(client)
  const family = ip.kind() === 'ipv4' ? 4 : 6
  const bytes = Buffer.from(ip.toByteArray())
  const reversed =
    family === 4
      ? `${[...bytes].reverse().join('.')}.in-addr.arpa`
      : `${[...bytes.toString('hex')].reverse().join('.')}.ip6.arpa`
  const leadsBack = async (name: string): Promise<boolean> =>
    (await dns.addresses(name, family)).some((one) =>
      bytes.equals(Buffer.from(ipaddr.parse(one).toByteArray())),
    )

  const pointers = await dns.pointers(reversed).catch(() => undefined)
  if (!pointers) return NAME_NOT_KNOWN_YET
  const names = pointers.slice(0, MAX_NAMES).flatMap((name) => canonicalDomain(name) ?? [])
  const found = await Promise.all(names.map((name) => leadsBack(name).catch(() => undefined)))
  return names[found.indexOf(true)] ?? (found.includes(undefined) ? NAME_NOT_KNOWN_YET : undefined)
}
