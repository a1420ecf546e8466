import { Fault, messageOf } from '../../../base/fault.ts'
import { systemClock } from '../../../base/time.ts'
import { formatEndpoint, type TcpEndpoint } from '../../config/endpoint.ts'
import { servedDomains } from '../../config/node.ts'
import { Directory } from '../../network/directory.ts'
import { systemDns } from '../../network/dns.ts'
import { ADDRESS, type Listing, recordName } from '../../network/record.ts'
import type { Config } from '../../settings.ts'
import { type HeldKey, lookUp, zoneLine } from '../keys.ts'
import { answers } from '../listeners.ts'
import type { ReachedPeer } from '../peers.ts'
import { type Finding, fail, ok, orOk, returnFault, skip, warn } from './finding.ts'

/** Whether a key is convicted is known only while the node runs. */
type OwnKey = HeldKey & { convicted?: boolean }

/** Whether every served domain publishes our keys and no others, with an address that leads here. */
export async function checkDns(config: Config, held: OwnKey[], isRunning: boolean): Promise<Finding[]> {
  if (!config.directory.dns)
    return [skip('dns', 'directory.dns is off, so other ISPs need this key in their static tables')]
  const findings: Finding[] = []
  for (const domain of servedDomains(config)) {
    try {
      const listing = await lookUp(config, domain)
      findings.push(...checkKeys(config, domain, listing, held))
      if (domain === config.domain && listing.keys.length > 0)
        findings.push(await checkAddress(config, isRunning))
    } catch (error) {
      const fix = `Check the name servers of ${domain}, and this host's resolver or directory.dns_servers.`
      findings.push(fail('dns', messageOf(error), fix))
    }
  }
  return findings
}

function checkKeys(config: Config, domain: string, { keys, addresses }: Listing, held: OwnKey[]): Finding[] {
  const name = recordName(domain)
  const missing = held
    .filter(({ key, convicted }) => !convicted && !keys.includes(key))
    .map(({ key, role }) => {
      const alias = `${name}. CNAME ${recordName(config.domain)}.`
      const line = domain === config.domain ? zoneLine(config, key, addresses[0]) : alias
      const lack = `${name} does not publish the ${role} key`
      if (role === 'next') return warn('dns', lack, `Once the node runs with that key, publish: ${line}`)
      if (role === 'current')
        return fail('dns', `${lack}, so its mail leaves unbonded`, `Publish this: ${line}`)
      const detail = `${lack}, so mail bonded under it fails`
      return warn('dns', detail, `Publish this, unless you are about to drop the key: ${line}`)
    })
  const foreign = keys
    .filter((key) => !held.some((ours) => ours.key === key))
    .map((key) => `${name} publishes ${key}, which this node does not hold, so mail pledged to it fails here`)
    .map((detail) => fail('dns', detail, 'Remove that record.'))
  return orOk([...missing, ...foreign], 'dns', `${name} publishes this node's key`)
}

async function checkAddress(config: Config, isRunning: boolean): Promise<Finding> {
  // Other ISPs do not have our static table.
  const endpoints = (await directoryOf(config, new Map()).addressesOf(config.domain)).map(endpointOf)
  const { port } = config.gossip.listen
  if (endpoints.length === 0) {
    const detail = `a= in ${recordName(config.domain)} leads to no public address, so no ISP can dial this one`
    return fail('dns', detail, `Make it a=/dns/HOST/tcp/${port}, where HOST has this host's public address.`)
  }
  const all = endpoints.map(formatEndpoint).join(', ')
  if (!isRunning)
    return skip('ports', `the published address, ${all}, is not tried while the node is stopped`)
  if (await anyAnswers(endpoints)) return ok('ports', `the published address answers (${all})`)
  const fix = `Correct a= in the record, or let it through the firewall to port ${port}. Behind NAT, try it from outside.`
  return warn('ports', `the published address does not answer from this host (${all})`, fix)
}

/** Whether another domain takes part, and its node answers ours. `reach` throws a fault if our own is not running. */
export async function examineDomain(
  config: Config,
  domain: string,
  reach: () => Promise<{ peer: ReachedPeer | null }>,
): Promise<Finding[]> {
  const table = config.directory.static ?? new Map()
  const source = table.has(domain) ? 'directory.static' : recordName(domain)
  const askThem = `Ask postmaster@${domain} to run "poebond doctor".`
  if (servedDomains(config).includes(domain))
    throw new Fault('usage', `${domain} is this node's own. Run "poebond doctor" with no domain.`)
  if (!config.directory.dns && !table.has(domain)) {
    const detail = `directory.dns is off, and directory.static does not list ${domain}`
    return [fail('dns', detail, 'Turn the first on, or add to the second.')]
  }

  const directory = directoryOf(config, table)
  const listing = await Promise.all([directory.keysOf(domain), directory.addressesOf(domain)]).catch(
    messageOf,
  )
  if (typeof listing === 'string')
    return [fail('dns', listing, `Check the name servers of ${domain}, and this host's resolver.`)]
  const [keys, addresses] = listing
  if (keys.length === 0)
    return [
      fail('dns', `${source} has no poebond key, so ${domain} takes no part`, `If it should: ${askThem}`),
    ]
  const listed = ok('dns', `${source} gives ${keys.join(', ')}`)
  if (addresses.length === 0) return [listed, fail('dns', `${source} leads to no public address`, askThem)]

  const endpoints = addresses.map(endpointOf)
  const all = endpoints.map(formatEndpoint).join(', ')
  if (!(await anyAnswers(endpoints))) {
    const fix = `Let this host connect there. If it may: ${askThem}`
    return [listed, fail('ports', `nothing answers at ${all}`, fix)]
  }
  const found = [listed, ok('ports', `its address answers (${all})`)]
  const reached = await reach().catch(returnFault)
  if (reached instanceof Fault) return [...found, skip('node', `not greeted: ${reached.message}`)]
  return [...found, ...checkGreeting(domain, reached.peer, askThem)]
}

function checkGreeting(domain: string, peer: ReachedPeer | null, askThem: string): Finding[] {
  if (!peer) {
    const detail = `what answers is no node of this network with a key that ${domain} publishes, or that key is blocked or convicted here`
    const fix = `Compare [network] in both configs, and see "poebond peers". Then: ${askThem}`
    return [fail('node', detail, fix)]
  }
  if (peer.isBarred) return [fail('node', `${peer.key} is blocked or convicted here`, 'See "poebond peers".')]
  const greeted = ok('node', `it answers as ${peer.key}, on this network`)
  if (peer.isMember) return [greeted, ok('stamp', 'it has a domain stamp')]
  const detail = 'it has no domain stamp that counts here, so it can check our postage and pay none'
  return [greeted, warn('stamp', detail, `Wait until it has minted one. ${askThem}`)]
}

function directoryOf({ directory }: Config, table: NonNullable<Config['directory']['static']>): Directory {
  const dns = systemDns(directory.dns_servers)
  return new Directory({ table, dns, allowPrivate: directory.allow_private_addresses, clock: systemClock })
}

function endpointOf(address: string): TcpEndpoint {
  const [, , host = '', port] = ADDRESS.exec(address) ?? []
  return { host, port: Number(port) }
}

async function anyAnswers(endpoints: readonly TcpEndpoint[]): Promise<boolean> {
  return (await Promise.all(endpoints.map(answers))).includes(true)
}
