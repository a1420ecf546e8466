import { type Network, networkOf } from '../../bonds/network.ts'
import type { Config } from './schema.ts'

export function configuredNetwork({ network, captchas }: Config): Network {
  const { profile, name, user_bits: userBits, domain_bits: domainBits } = network
  return networkOf(profile, { name, userBits, domainBits, authorities: new Set(captchas.authorities) })
}

/** The ISP's own domain, then those that it hosts. */
export function servedDomains(config: Config): string[] {
  return [...new Set([config.domain, ...config.hosted_domains])]
}
