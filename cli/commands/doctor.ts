import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { systemClock } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { bareAddress, readDomain } from '../../node/config/typed-address.ts'
import type { Folder } from '../../node/folder.ts'
import type { Finding } from '../../node/operations/doctor/finding.ts'
import type { Vitals } from '../../node/operations/doctor/running.ts'
import type { AloneStatus } from '../../node/operations/status.ts'
import { adminApi } from '../api.ts'
import { command } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, EXIT, report } from '../output.ts'

export default command({
  usage: 'doctor [domain]',
  positionals: { domain: { type: 'string', describe: "Check another ISP's record and node instead" } },
  summary:
    'Check DNS, ports, peers, clock, stamp, spool, disk, the mail server, Dovecot and protection, with fixes',
  flags: {
    dir,
    postfix: textFlag('postfix', "The folder of Postfix's main.cf, if not /etc/postfix"),
    exim: textFlag('exim', "Exim's configuration file or folder, if not /etc/exim4"),
    sendmail: textFlag('sendmail', "Sendmail's .mc file, if not /etc/mail/sendmail.mc"),
    dovecot: textFlag('dovecot', "Dovecot's configuration, if not /etc/dovecot/dovecot.conf"),
    json,
  },
  examples: [
    ['doctor --dir /var/lib/poebond', 'Exit 1 if anything fails, and 0 if there are only warnings'],
    [
      'doctor example.org --dir /var/lib/poebond',
      'Whether that domain takes part, and its node answers ours',
    ],
  ],
  async run({ domain, dir, json, ...site }) {
    const { Folder } = await import('../../node/folder.ts')
    const { examine } = await import('../../node/operations/doctor/doctor.ts')
    const checks =
      domain !== undefined
        ? await findingsFor(domain, new Folder(dir))
        : await examine(new Folder(dir), () => vitalsOf(dir), systemClock(), site)
    const failed = checks.filter(({ result }) => result === 'fail')
    report(json, { healthy: failed.length === 0, checks }, () => columns(checks.flatMap(rowsOf)))
    if (failed.some(({ check }) => check === 'config')) return EXIT.fault
    return failed.length > 0 ? EXIT.no : EXIT.ok
  },
})

async function findingsFor(typed: string, folder: Folder): Promise<Finding[]> {
  const domain = readDomain(domainOf(bareAddress(typed)))
  if (domain instanceof Refusal) throw new Fault('usage', domain.detail)
  const { examineDomain } = await import('../../node/operations/doctor/dns.ts')
  return examineDomain(await folder.config(), domain, () =>
    adminApi(folder.path).demand('POST /v1/peers/reach', { body: { domain } }),
  )
}

async function vitalsOf(dir: string): Promise<Vitals | AloneStatus> {
  const api = adminApi(dir)
  const status = await api.demand('GET /v1/status')
  if ('alone' in status) return status
  const [{ keys }, clock, { hosts }, { pending }] = await Promise.all([
    api.demand('GET /v1/keys'),
    api.demand('GET /v1/clock'),
    api.demand('GET /v1/hosts'),
    api.demand('GET /v1/reload').catch(() => ({ pending: [] })),
  ])
  return { status, keys, clock, hosts, pending }
}

function rowsOf({ check, result, detail, fix }: Finding): string[][] {
  if (fix === null) return [[result, check, detail]]
  return [
    [result.toUpperCase(), check, detail],
    ['', '', `Fix: ${fix}`],
  ]
}
