import type { Reason } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Arrival } from '../message/message.ts'
import type { Assessment } from './assess.ts'
import type { Honeypot } from './complaints/honeypot.ts'
import type { Outcome } from './history/history.ts'
import type { MailConfig } from './settings.ts'
import { partyInWords } from './trust/party.ts'

export interface Ruling extends Assessment {
  readonly action: 'deliver' | 'hold' | 'defer' | 'reject'
  readonly why: string
  /** What a dry run held back from. */
  readonly wouldHave?: string
}

/** What lists and forwarders do to honest mail. It is not held against the sender, and counts as no postage. */
const BROKEN_ON_THE_WAY: readonly Reason[] = [
  'altered',
  'not-for-us',
  'unknown-key',
  'wrong-resource',
  'expired',
]

/** Whether a list of addresses and local parts has this recipient. */
export function isListed(list: readonly string[], recipient: string): boolean {
  const address = canonicalAddress(recipient) ?? recipient.toLowerCase()
  return list.includes(address) || list.includes(address.replace(/@[^@]*$/, ''))
}

export function honeypotAt(
  { complaints }: MailConfig,
  recipient: string,
  now: Seconds,
): Honeypot | undefined {
  const address = canonicalAddress(recipient) ?? ''
  const closed = complaints.retired?.get(address)
  if (closed !== undefined) return { kind: 'retired', days: Math.max(0, Math.floor((now - closed) / DAY)) }
  return complaints.honeypots.includes(address) ? { kind: 'unused' } : undefined
}

/** What the operator wants done with mail from outside. */
export function applyPolicy(config: MailConfig, arrival: Arrival, assessment: Assessment): Ruling {
  const { policy } = config
  const { recipient, verdict } = assessment
  if (verdict.result === 'pass') return delivered(assessment)
  const isBroken = 'reason' in verdict && BROKEN_ON_THE_WAY.includes(verdict.reason)
  const name = arrival.returnPath === '' ? 'bounces' : isBroken ? 'none' : verdict.result
  const action = policy[name]
  const setting = `policy.${name} is "${action}"`
  if (action === 'mark') return delivered(assessment, setting)
  if (isListed(policy.exempt, recipient) || honeypotAt(config, recipient, 0))
    return delivered(assessment, 'the recipient is exempt')
  if (policy.dry_run)
    return { ...delivered(assessment, `${setting}, but this is a dry run`), wouldHave: action }
  return { ...delivered(assessment, setting), action }
}

function delivered(assessment: Assessment, more?: string): Ruling {
  const { verdict, junk, via } = assessment
  const trusted = via ? `the recipient wants ${partyInWords(via)}` : 'the recipient trusts the sender'
  const paid =
    'postage' in verdict && (verdict.postage === 'trusted' ? trusted : `a ${verdict.postage} paid for it`)
  const found = paid || ('detail' in verdict ? verdict.detail : 'it carries no postage')
  return {
    ...assessment,
    action: 'deliver',
    why: [
      found,
      assessment.lacksProof && 'its sender is trusted, but neither SPF nor DKIM proves that it is from them',
      junk && `it is junk, because ${junk}`,
      more,
    ]
      .filter(Boolean)
      .join('; '),
  }
}

export function outcomeOf({ recipient, verdict, action, why, list, via }: Ruling): Outcome {
  const { detail: _, ...facts } = { detail: '', ...verdict }
  return {
    recipient: canonicalAddress(recipient) ?? recipient,
    action,
    why,
    ...facts,
    ...(list && { list }),
    ...(via && { via }),
  }
}

export function deliveredOutcome(assessment: Assessment): Outcome {
  return outcomeOf(delivered(assessment))
}
