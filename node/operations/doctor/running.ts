import { DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { ownMintCommand } from '../../../bonds/stamp.ts'
import { SKEW } from '../../../bonds/window.ts'
import { configuredNetwork } from '../../config/node.ts'
import { spoolInWords, spoolTroubles } from '../../mail/spool/words.ts'
import type { Config } from '../../settings.ts'
import type { ClockReport } from '../health.ts'
import type { HostReport } from '../hosts.ts'
import type { HeldKey, KeyReport } from '../keys.ts'
import type { Status } from '../status.ts'
import { type Finding, fail, ok, orOk, skip, warn } from './finding.ts'

/** What a running node says of itself. */
export interface Vitals {
  readonly status: Status
  readonly keys: readonly KeyReport[]
  readonly clock: ClockReport
  readonly hosts: readonly HostReport[]
  /** The settings that are saved and not in use. A node of an earlier release cannot say. */
  readonly pending: readonly string[]
}

/** Renewal begins with 30 days left, so by now it has had over a week. */
const OVERDUE = 21 * DAY

/** The checks that need only what the running node has said. `held` are the keys in its folder. */
export function checkRunning(
  config: Config,
  vitals: Vitals,
  held: readonly HeldKey[],
  now: Seconds,
): Finding[] {
  return [
    checkKeys(vitals, held),
    checkPeers(config, vitals),
    checkClock(vitals),
    ...checkStamps(config, vitals, now),
    checkPledging(vitals),
    ...checkSpool(vitals),
    ...checkPending(vitals),
    ...checkHosts(config, vitals.hosts),
  ]
}

function areSame(a: readonly HeldKey[], b: readonly HeldKey[]): boolean {
  return a.length === b.length && a.every(({ key, role }, at) => key === b[at]?.key && role === b[at].role)
}

function checkKeys({ keys, status }: Vitals, held: readonly HeldKey[]): Finding {
  if (areSame(held, keys)) return ok('node', `running as ${status.key}`)
  const fix = 'Restart it: it reads its keys only at the start.'
  return fail('node', "it runs with other keys than the folder's", fix)
}

function checkPeers({ gossip, directory }: Config, { status: { peers } }: Vitals): Finding {
  if (peers > 0) return ok('peers', `${peers} connected`)
  const fix =
    gossip.peers.length + (directory.static?.size ?? 0) === 0
      ? 'Name a domain that takes part in gossip.peers, and reload. ISPs met by mail are dialled too.'
      : 'The log says why under "peer not reached". Allow outgoing TCP, and check that [network] is the same as theirs.'
  return warn('peers', 'none is connected, so revocations and convictions are not heard', fix)
}

export function checkClock({ clock: { lead, peers } }: Vitals): Finding {
  if (lead === null) return skip('clock', 'there is no peer to compare it with')
  const others = peers === 1 ? 'its one peer' : `${peers} peers`
  if (Math.abs(lead) <= MINUTE) return ok('clock', `within a minute of ${others}`)
  const detail = `${Math.abs(lead)} s ${lead > 0 ? 'ahead of' : 'behind'} ${others}; past ${SKEW} s, pledges are refused`
  const fix = 'Keep the clock right with NTP: timedatectl set-ntp true'
  return (Math.abs(lead) > SKEW ? fail : warn)('clock', detail, fix)
}

/** A former key's stamp is left to run out with its bonds. */
export function checkStamps(config: Config, { keys }: Vitals, now: Seconds): Finding[] {
  return keys
    .filter(({ role }) => role !== 'former')
    .map(({ key, role, domainStampExpires: expires }) => {
      const command = ownMintCommand(orderFor(configuredNetwork(config), key, 'domain', config.domain, now))
      const fix = `Wait for the node to mint it, or run this on a faster machine and give the result to "poebond wallet add": ${command}`
      if (!expires && role === 'next') return warn('stamp', 'the next key has no domain stamp yet', fix)
      if (!expires) return fail('stamp', 'there is no domain stamp, so mail leaves unbonded', fix)
      const whose = `the ${role} key's domain stamp`
      if (Date.parse(expires) / 1000 - now < OVERDUE)
        return warn('stamp', `${whose} expires at ${expires}`, fix)
      return ok('stamp', `${whose} is good until ${expires}`)
    })
}

function checkPending({ pending }: Vitals): Finding[] {
  const fix = 'Run "poebond reload", and restart the node if it says so.'
  return pending.length > 0 ? [warn('config', `saved, but not in use: ${pending.join(', ')}`, fix)] : []
}

function checkPledging({ status: { suspended }, keys }: Vitals): Finding {
  if (keys.some(({ role, convicted }) => role === 'current' && convicted)) {
    const fix = 'Stop any other copy of this node, then begin a change of key with "poebond key new".'
    return fail('pledging', "this node's key is convicted, and its bonds are worthless", fix)
  }
  if (!suspended) return ok('pledging', 'neither suspended nor convicted')
  const [cause = '', advice] = suspended.split('. ')
  return advice
    ? fail('pledging', cause, `${advice}.`)
    : warn('pledging', cause, 'Wait. No mail is bonded until then.')
}

function checkSpool({ status: { spool } }: Vitals): Finding[] {
  if (!spool) return [skip('spool', 'needs a restart of the node, which is of an earlier version')]
  const size = spoolInWords(spool)
  const problems = spoolTroubles(spool).map(({ stopsMail, detail, fix }) =>
    (stopsMail ? fail : warn)('spool', `${detail} (${size})`, fix),
  )
  return orOk(problems, 'spool', size)
}

/** A node whose store is in its folder has no other hosts, and no finding. */
export function checkHosts({ store: { url } }: Config, hosts: readonly HostReport[]): Finding[] {
  if (!url) return []
  const problems: Finding[] = []
  const { password, searchParams } = new URL(url)
  if (password || searchParams.has('password')) {
    const fix = 'Put it in postgres.token, with mode 600, and name that file in store.password_file.'
    problems.push(warn('hosts', "store.url holds the database's password, and the config is no secret", fix))
  }
  const running = hosts.filter((host) => host.running)
  const [first] = running
  const odd = first && running.find((host) => !areSame(host.keys, first.keys))
  if (odd) {
    const detail = `${first.name} and ${odd.name} have different keys, so one may refuse mail that has paid`
    problems.push(warn('hosts', detail, 'Give every host the same ISP key files, and restart it.'))
  }
  return orOk(problems, 'hosts', `${running.length} running on one database, with the same keys`)
}
