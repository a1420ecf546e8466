import { messageOf } from '../../../base/fault.ts'
import { systemClock } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import { formatEndpoint, type TcpEndpoint } from '../../config/endpoint.ts'
import { servedDomains } from '../../config/node.ts'
import { Directory } from '../../network/directory.ts'
import { systemDns } from '../../network/dns.ts'
import { ADDRESS, type Listing, recordName } from '../../network/record.ts'
import type { Config } from '../../settings.ts'
import type { KeyRole } from '../keys.ts'
import { lookUp, zoneLine } from '../publication.ts'
import { type Finding, fail, ok, orWell, skip, warn } from './finding.ts'
import { answers } from './ports.ts'

type Held = readonly { key: Key; role: KeyRole; convicted?: boolean }[]

/** Whether every served domain publishes our keys and no others, with an address that leads here. */
export async function checkDns(config: Config, held: Held, isRunning: boolean): Promise<Finding[]> {
  if (!config.directory.dns)
    return [skip('dns', 'directory.dns is off, so other ISPs need this key in their static tables')]
  const findings: Finding[] = []
  for (const domain of servedDomains(config)) {
    try {
      const listing = await lookUp(config, domain)
      const troubles = checkKeys(config, domain, listing, held)
      findings.push(...orWell(troubles, ok('dns', `${recordName(domain)} publishes this node's key`)))
      if (domain === config.domain && listing.keys.length > 0)
        findings.push(await checkAddress(config, isRunning))
    } catch (error) {
      findings.push(
        fail(
          'dns',
          messageOf(error),
          `Check the name servers of ${domain}, and this host's resolver or directory.dns_servers.`,
        ),
      )
    }
  }
  return findings
}

function checkKeys(config: Config, domain: string, { keys, addresses }: Listing, held: Held): Finding[] {
  const name = recordName(domain)
  const missing = held
    .filter(({ key, convicted }) => !convicted && !keys.includes(key))
    .map(({ key, role }) => {
      const line =
        domain === config.domain
          ? zoneLine(config, key, addresses[0])
          : `${name}. CNAME ${recordName(config.domain)}.`
      const lack = `${name} does not publish the ${role} key`
      if (role === 'next') return warn('dns', lack, `Once the node runs with that key, publish: ${line}`)
      const orDrop = role === 'former' ? ', unless you are about to drop the key' : ''
      return (role === 'current' ? fail : warn)(
        'dns',
        `${lack}, so mail bonded under it fails`,
        `Publish this${orDrop}: ${line}`,
      )
    })
  const foreign = keys
    .filter((key) => !held.some((ours) => ours.key === key))
    .map((key) =>
      fail(
        'dns',
        `${name} publishes ${key}, which this node does not hold, so mail pledged to it fails here`,
        'Remove that record.',
      ),
    )
  return [...missing, ...foreign]
}

async function checkAddress({ domain, directory, gossip }: Config, isRunning: boolean): Promise<Finding> {
  const dns = systemDns(directory.dns_servers)
  const seenFromOutside = new Directory({
    table: new Map(),
    dns,
    allowPrivate: directory.allow_private_addresses,
    clock: systemClock,
  })
  const endpoints = (await seenFromOutside.addressesOf(domain)).map(endpointOf)
  const { port } = gossip.listen
  if (endpoints.length === 0) {
    const fix = `Make it a=/dns/HOST/tcp/${port}, where HOST has this host's public address.`
    return fail(
      'dns',
      `a= in ${recordName(domain)} leads to no public address, so no ISP can dial this one`,
      fix,
    )
  }
  const all = endpoints.map(formatEndpoint).join(', ')
  if (!isRunning)
    return skip('ports', `the published address, ${all}, is not tried while the node is stopped`)
  if ((await Promise.all(endpoints.map(answers))).includes(true))
    return ok('ports', `the published address answers (${all})`)
  const fix = `Correct a= in the record, or let it through the firewall to port ${port}. Behind NAT, try it from outside.`
  return warn('ports', `the published address does not answer from this host (${all})`, fix)
}

export function endpointOf(address: string): TcpEndpoint {
  const [, , host = '', port] = ADDRESS.exec(address) ?? []
  return { host, port: Number(port) }
}
