import { systemClock } from '../../base/time.ts'
import type { Finding } from '../../node/operations/doctor/finding.ts'
import type { Alone, Vitals } from '../../node/operations/doctor/running.ts'
import { adminApi } from '../api.ts'
import { command, EXIT } from '../command.ts'
import { dir, json, textFlag } from '../flags.ts'
import { columns, report } from '../output.ts'

export default command({
  usage: 'doctor',
  summary: 'Check DNS, ports, peers, clock, stamp, disk, Postfix and Dovecot, and say how to fix each',
  flags: {
    dir,
    postfix: textFlag('postfix', "The folder of Postfix's main.cf, if not /etc/postfix"),
    dovecot: textFlag('dovecot', "Dovecot's configuration, if not /etc/dovecot/dovecot.conf"),
    json,
  },
  examples: [['doctor --dir /var/lib/poebond', 'Exit 1 if anything fails, and 0 if there are only warnings']],
  async run({ dir, postfix, dovecot, json }) {
    const [{ Folder }, { examine }] = await Promise.all([
      import('../../node/folder.ts'),
      import('../../node/operations/doctor/doctor.ts'),
    ])
    const checks = await examine(new Folder(dir), () => vitalsOf(dir), systemClock(), { postfix, dovecot })
    const failed = checks.filter(({ result }) => result === 'fail')
    report(json, { healthy: failed.length === 0, checks }, () => inWords(checks))
    if (failed.some(({ check }) => check === 'config')) return EXIT.fault
    return failed.length > 0 ? EXIT.no : EXIT.ok
  },
})

async function vitalsOf(dir: string): Promise<Vitals | Alone> {
  const api = await adminApi(dir)
  const status = await api.demand<Vitals['status'] | Alone>('v1/status')
  if ('alone' in status) return status
  const [{ keys }, clock, { hosts }] = await Promise.all([
    api.demand<Pick<Vitals, 'keys'>>('v1/keys'),
    api.demand<Vitals['clock']>('v1/clock'),
    api.demand<Pick<Vitals, 'hosts'>>('v1/hosts'),
  ])
  return { status, keys, clock, hosts }
}

function inWords(checks: readonly Finding[]): string {
  return columns(
    checks.flatMap(({ check, result, detail, fix }) =>
      fix === null
        ? [[result, check, detail]]
        : [
            [result.toUpperCase(), check, detail],
            ['', '', `Fix: ${fix}`],
          ],
    ),
  )
}
