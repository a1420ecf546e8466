import { shellWord } from '../../../bonds/stamp.ts'
import { formatEndpoint } from '../../config/endpoint.ts'
import { SmtpClient } from '../../mta/smtp-client.ts'
import type { Config } from '../../settings.ts'
import type { Plan } from '../site/changes.ts'
import { type Finding, fail, orOk, warn } from './finding.ts'

// The mail servers other than a Postfix that calls the milter.

const GREETING_MS = 5000

/** A configuration is right if `setup` would change nothing in it. */
export function checkPlan(
  server: 'exim' | 'sendmail',
  conf: string,
  { changes, notes }: Plan,
  dir: string,
): Finding[] {
  const setup = `poebond setup ${server} --conf ${shellWord(conf)} --dir ${shellWord(dir)}`
  const problems = [
    ...changes.map(({ path }) =>
      fail(
        server,
        `${path} lacks what the node needs, or names another listener`,
        `Run this, and reload it: ${setup} | patch -d / -p1`,
      ),
    ),
    ...notes.map((note) => warn(server, note, `Then run: ${setup}`)),
  ]
  return orOk(problems, server, `${conf} calls the node`)
}

/** Without XCLIENT, the next hop takes all mail to be from this host, which it most likely trusts. */
export async function checkGateway({ gateway, domain }: Config): Promise<Finding[]> {
  if (!gateway.listen || !gateway.next_hop) return []
  const client = new SmtpClient(gateway.next_hop, AbortSignal.timeout(GREETING_MS))
  // The check of the ports tells of a next hop that is down.
  const isUp = await client.greet(domain, {}).then(
    () => true,
    () => false,
  )
  client.close()
  if (!isUp) return []
  const where = `gateway.next_hop, ${formatEndpoint(gateway.next_hop)},`
  const allow = "In Postfix, add this host to that listener's smtpd_authorized_xclient_hosts."
  if (!client.offers('XCLIENT', 'ADDR')) {
    const detail = `${where} offers no XCLIENT, so it sees all mail as from this host. Its blocklists stop nothing, and it may bounce mail for unknown users to forged senders`
    return [
      fail(
        'gateway',
        detail,
        `${allow} Join Exim or Sendmail with "poebond setup exim" or "poebond setup sendmail", and no gateway.`,
      ),
    ]
  }
  const lacksLogin = gateway.behind.length > 0 && !client.offers('XCLIENT', 'LOGIN')
  const problems = lacksLogin
    ? [
        warn(
          'gateway',
          `${where} cannot be told who logged in`,
          'Use a mail server whose XCLIENT takes LOGIN.',
        ),
      ]
    : []
  return orOk(problems, 'gateway', `${where} is told who each client is`)
}
