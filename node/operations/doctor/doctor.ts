import { Fault } from '../../../base/fault.ts'
import type { Seconds } from '../../../base/time.ts'
import { kernelInUse } from '../../../minting/native/in-use.ts'
import type { Folder } from '../../folder.ts'
import { checkWholeConfig } from '../config-check.ts'
import { rolesOf } from '../keys.ts'
import { checkDns } from './dns.ts'
import { type Finding, fail, ok, skip } from './finding.ts'
import { checkDisk, checkFiles } from './host.ts'
import { checkHosts } from './hosts.ts'
import { checkMinting } from './minting.ts'
import { checkPorts } from './ports.ts'
import {
  type Alone,
  checkClock,
  checkPeers,
  checkPending,
  checkPledging,
  checkSpool,
  checkStamps,
  type Vitals,
} from './running.ts'
import { checkSite, type SitePaths } from './site.ts'

/** Looks at all that can be looked at, whether or not the node runs. `ask` throws a fault if it does not answer. */
export async function examine(
  folder: Folder,
  ask: () => Promise<Vitals | Alone>,
  now: Seconds,
  site: SitePaths = {},
): Promise<Finding[]> {
  const config = await checkWholeConfig(folder)
  if (Array.isArray(config))
    return config.map(({ setting, problem }) =>
      fail('config', `${setting}: ${problem}`, `Edit ${folder.configPath}.`),
    )
  const held = rolesOf(await folder.keys())
  const vitals = await ask().catch((error) => (error instanceof Fault ? error : Promise.reject(error)))
  const general = [
    ok('config', `${folder.configPath} is valid`),
    ...(await checkFiles(folder)),
    await checkDisk(folder),
    checkMinting(await kernelInUse()),
    ...(config.tickets.server === 'alone' ? [] : await checkSite(folder, config, site, now)),
  ]

  if (vitals instanceof Fault) {
    const fix = `Start it with "poebond run --dir ${folder.path}", or see why it stopped: journalctl -u poebond`
    return [
      ...general,
      ...(config.tickets.server === 'alone' ? [] : await checkDns(config, held, false)),
      ...(await checkPorts(config, false)),
      fail('node', vitals.message.replace(/\. Is the node running.*/, ''), fix),
      ...(['peers', 'clock', 'stamp', 'pledging', 'spool'] as const).map((check) =>
        skip(check, 'needs the running node'),
      ),
    ]
  }

  if ('alone' in vitals)
    return [
      ...general,
      ...(await checkPorts(config, true)),
      ok('node', `serving only tickets, as ${vitals.key}`),
    ]

  const roles = (keys: typeof held): string => keys.map(({ key, role }) => `${role} ${key}`).join()
  const known = held.map((one) => ({ ...vitals.keys.find(({ key }) => key === one.key), ...one }))
  return [
    ...general,
    ...(await checkDns(config, known, true)),
    ...(await checkPorts(config, true)),
    roles(held) === roles([...vitals.keys])
      ? ok('node', `running as ${vitals.status.key}`)
      : fail(
          'node',
          "it runs with other keys than the folder's",
          'Restart it: it reads its keys only at the start.',
        ),
    checkPeers(config, vitals),
    checkClock(vitals),
    ...checkStamps(config, vitals, now),
    checkPledging(vitals),
    ...checkSpool(vitals),
    ...checkPending(vitals),
    ...checkHosts(config, vitals.hosts),
  ]
}
