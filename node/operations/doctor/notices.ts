import { hostname } from 'node:os'
import { messageOf } from '../../../base/fault.ts'
import { servedDomains } from '../../config/node.ts'
import type { Signing } from '../../mail/own-mail.ts'
import { testSpf } from '../../mail/trust/sender-proof.ts'
import { organisationOf } from '../../message/addresses.ts'
import { Parsers } from '../../message/parsers.ts'
import { systemDns } from '../../network/dns.ts'
import type { Config } from '../../settings.ts'
import type { PostfixConfig } from '../site/postfix-config.ts'
import { type Finding, ok, skip, warn } from './finding.ts'

const SIGN = 'Have your DKIM signer sign mail with no return path, on the listener at spool.deliver_to'

/** A notice has no return path, so large providers take it only with DKIM, or with SPF for the greeting (RFC 7208 section 2.3). */
export async function checkNotices(
  config: Config,
  postfix: PostfixConfig | undefined,
  signings: readonly Signing[] = [],
): Promise<Finding[]> {
  if (!config.spool.deliver_to || config.spool.notices_per_hour === 0) return []
  const domains = servedDomains(config)
  const seen = signings.filter(({ domain }) => domains.includes(domain))
  const unsigned = seen.filter(({ isSigned }) => !isSigned).map(({ domain }) => domain)
  if (seen.length > 0 && unsigned.length === 0)
    return [
      ok(
        'notices',
        `the latest notice from each of ${some(seen.map(({ domain }) => domain))} was signed by DKIM`,
      ),
    ]
  if (!config.directory.dns)
    return [skip('notices', 'directory.dns is off, so SPF for the greeting is not known')]

  const named = postfix?.main.value('smtp_helo_name') || postfix?.main.value('myhostname')
  const helo = (named || config.milter.authserv_id || hostname()).toLowerCase()
  const dkim =
    unsigned.length > 0
      ? `notices from ${some(unsigned)} were not signed by DKIM`
      : 'no signed notice has been seen yet'
  try {
    if (!(await passesSpf(config, helo))) {
      const detail = `${dkim}, and SPF does not pass for the greeting ${helo}, so large providers may refuse notices`
      return [warn('notices', detail, `${SIGN}, or publish this: ${helo}. TXT "v=spf1 a -all"`)]
    }
  } catch (error) {
    return [warn('notices', `${dkim}, and ${messageOf(error)}`, `Check the name servers of ${helo}.`)]
  }
  const others = unsigned.filter((domain) => organisationOf(domain) !== organisationOf(helo))
  if (others.length === 0) return [ok('notices', `SPF passes for the greeting ${helo}`)]
  return [
    warn(
      'notices',
      `notices from ${some(others)} fail DMARC: they were not signed, and ${helo} is in another domain`,
      `${SIGN}.`,
    ),
  ]
}

function some(domains: readonly string[]): string {
  return domains.slice(0, 5).join(', ') + (domains.length > 5 ? ` and ${domains.length - 5} more` : '')
}

/** For each address of that name, since the mail server is taken to send from those. */
async function passesSpf({ directory }: Config, helo: string): Promise<boolean> {
  const dns = systemDns(directory.dns_servers)
  const clients = (await Promise.all([dns.addresses(helo, 4), dns.addresses(helo, 6)])).flat()
  for (const client of clients) {
    const parsers = new Parsers({ client }, dns.resolve)
    if ((await testSpf(parsers, { client, helo }, `postmaster@${helo}`)) !== 'pass') return false
  }
  return clients.length > 0
}
