import { Fault, messageOf } from '../../../base/fault.ts'
import { systemClock } from '../../../base/time.ts'
import { formatEndpoint } from '../../config/endpoint.ts'
import { servedDomains } from '../../config/node.ts'
import { Directory } from '../../network/directory.ts'
import { systemDns } from '../../network/dns.ts'
import { recordName } from '../../network/record.ts'
import type { Config } from '../../settings.ts'
import { endpointOf } from './dns.ts'
import { type Finding, fail, ok, skip, warn } from './finding.ts'
import { answers } from './ports.ts'
import type { Reached } from './reach.ts'

/** Whether another domain takes part, and its node answers ours. `reach` throws a fault if our own is not running. */
export async function examineDomain(
  config: Config,
  domain: string,
  reach: () => Promise<Reached>,
): Promise<Finding[]> {
  const { directory } = config
  const table = directory.static ?? new Map()
  const source = table.has(domain) ? 'directory.static' : recordName(domain)
  const theirs = `Ask postmaster@${domain} to run "poebond doctor".`
  if (servedDomains(config).includes(domain))
    throw new Fault('usage', `${domain} is this node's own. Run "poebond doctor" with no domain.`)
  if (!directory.dns && !table.has(domain))
    return [
      fail(
        'dns',
        `directory.dns is off, and directory.static does not list ${domain}`,
        'Turn the first on, or add to the second.',
      ),
    ]

  const seen = new Directory({
    table,
    dns: systemDns(directory.dns_servers),
    allowPrivate: directory.allow_private_addresses,
    clock: systemClock,
  })
  const listing = await Promise.all([seen.keysOf(domain), seen.addressesOf(domain)]).catch(messageOf)
  if (typeof listing === 'string')
    return [fail('dns', listing, `Check the name servers of ${domain}, and this host's resolver.`)]
  const [keys, addresses] = listing
  if (keys.length === 0)
    return [
      fail('dns', `${source} has no poebond key, so ${domain} takes no part`, `If it should: ${theirs}`),
    ]
  const listed = ok('dns', `${source} gives ${keys.join(', ')}`)
  if (addresses.length === 0) return [listed, fail('dns', `${source} leads to no public address`, theirs)]

  const endpoints = addresses.map(endpointOf)
  const all = endpoints.map(formatEndpoint).join(', ')
  if (!(await Promise.all(endpoints.map(answers))).includes(true))
    return [
      listed,
      fail('ports', `nothing answers at ${all}`, `Let this host connect there. If it may: ${theirs}`),
    ]
  const reached = await reach().catch((error) => (error instanceof Fault ? error : Promise.reject(error)))
  const greeted =
    reached instanceof Fault
      ? [skip('node', `not greeted: ${reached.message}`)]
      : checkGreeting(domain, reached, theirs)
  return [listed, ok('ports', `its address answers (${all})`), ...greeted]
}

function checkGreeting(domain: string, { peer }: Reached, theirs: string): Finding[] {
  if (!peer)
    return [
      fail(
        'node',
        `what answers is no node of this network with a key that ${domain} publishes, or that key is blocked or convicted here`,
        `Compare [network] in both configs, and see "poebond peers". Then: ${theirs}`,
      ),
    ]
  if (peer.isBarred) return [fail('node', `${peer.key} is blocked or convicted here`, 'See "poebond peers".')]
  return [
    ok('node', `it answers as ${peer.key}, on this network`),
    peer.isMember
      ? ok('stamp', 'it has a domain stamp')
      : warn(
          'stamp',
          'it has no domain stamp that counts here, so it can check our postage and pay none',
          `Wait until it has minted one. ${theirs}`,
        ),
  ]
}
