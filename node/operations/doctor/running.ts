import { DAY, MINUTE, type Seconds } from '../../../base/time.ts'
import { orderFor } from '../../../bonds/bound-stamp.ts'
import { ownMintCommand } from '../../../bonds/mint-command.ts'
import { SKEW } from '../../../bonds/window.ts'
import { configuredNetwork } from '../../config/node.ts'
import { spoolInWords, spoolTroubles } from '../../mail/spool/words.ts'
import type { Config } from '../../settings.ts'
import type { HostReport } from '../hosts.ts'
import type { KeyReport } from '../keys.ts'
import type { Status } from '../status.ts'
import { type Finding, fail, ok, orWell, skip, warn } from './finding.ts'

export interface ClockReport {
  /** How far this node's clock is ahead of its peers', or null if none answered. */
  readonly lead: Seconds | null
  readonly peers: number
}

/** What a running node says of itself. */
export interface Vitals {
  readonly status: Status
  readonly keys: readonly KeyReport[]
  readonly clock: ClockReport
  readonly hosts: readonly HostReport[]
  /** The settings that are saved and not in use. A node of an earlier release cannot say. */
  readonly pending: readonly string[]
}

/** All that a ticket server which runs alone has to say. */
export interface Alone {
  readonly alone: true
  readonly key: string
}

/** Renewal begins with 30 days left, so by now it has had over a week. */
const OVERDUE = 21 * DAY

export function checkPeers({ gossip, directory }: Config, { status: { peers } }: Vitals): Finding {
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
  return (Math.abs(lead) > SKEW ? fail : warn)(
    'clock',
    detail,
    'Keep the clock right with NTP: timedatectl set-ntp true',
  )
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

export function checkPending({ pending }: Vitals): Finding[] {
  const fix = 'Run "poebond reload", and restart the node if it says so.'
  return pending.length > 0 ? [warn('config', `saved, but not in use: ${pending.join(', ')}`, fix)] : []
}

export function checkPledging({ status: { suspended }, keys }: Vitals): Finding {
  if (keys.some(({ role, convicted }) => role === 'current' && convicted)) {
    const fix = 'Stop any other copy of this node, then begin a change of key with "poebond key new".'
    return fail('pledging', "this node's key is convicted, and its bonds are worthless", fix)
  }
  if (!suspended) return ok('pledging', 'neither suspended nor convicted')
  const [cause = '', advice] = suspended.split('. ')
  return advice
    ? fail('pledging', cause, `${advice}.`)
    : warn('pledging', cause, 'Wait. Mail leaves unbonded until then.')
}

export function checkSpool({ status: { spool } }: Vitals): Finding[] {
  if (!spool) return [skip('spool', 'needs a restart of the node, which is of an earlier version')]
  const size = spoolInWords(spool)
  const troubles = spoolTroubles(spool).map(({ stopsMail, detail, fix }) =>
    (stopsMail ? fail : warn)('spool', `${detail} (${size})`, fix),
  )
  return orWell(troubles, ok('spool', size))
}
