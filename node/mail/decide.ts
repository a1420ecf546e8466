import { isTemporary, type Reason, type Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import { spellingOf } from '../message/message.ts'
import { MAX_PER_COPY, type Verdict, verdictOf } from '../postage/postage.ts'
import { honeypotAt } from './complaints/honeypot.ts'
import type { Outcome } from './history/history.ts'
import type { MailConfig } from './settings.ts'
import { partyInWords } from './trust/party.ts'

// What becomes of mail. These functions read and write nothing: gather.ts finds their facts, and inbound.ts and
// outbound.ts carry out their answers.

/** What is known of an arriving message, for one recipient. What could not change the answer may be left out. */
export interface Facts {
  /** As the envelope spelled it. */
  readonly recipient: string
  readonly isBounce: boolean
  readonly postage: Verdict
  /** What kept the rest from being found out. */
  readonly fault?: Refusal
  /** What the recipient's lists say of the address in From. */
  readonly standing?: 'trusted' | 'blocked'
  /** Whether the message is known to be from that address, and which ISP's voucher says so. */
  readonly isProven?: boolean
  readonly voucher?: Key
  /** The recipient has had spam that only claimed to be from that address. */
  readonly wasForged?: boolean
  /** The list that it is proven to be from, and the wanted list or forwarder that brought it. */
  readonly list?: string
  readonly via?: string
  readonly isListBlocked?: boolean
  /** What a pass costs the sender, if they have left a bond here that has room. */
  readonly guestCost?: number
  /** The sender's ISP says that it cannot pledge for now. */
  readonly isRecovering?: boolean
}

/** What is done with an arriving message for one recipient. */
export interface Action extends Pick<Facts, 'recipient' | 'isProven' | 'list' | 'via'> {
  readonly action: 'deliver' | 'hold' | 'defer' | 'reject'
  /** The rule that decided. */
  readonly rule:
    | 'trusted'
    | 'relayed'
    | 'paid'
    | 'guest'
    | 'no-policy'
    | 'exempt'
    | 'dry-run'
    | 'recovering'
    | 'policy'
  readonly verdict: Verdict
  /** Why it belongs in Junk whatever it paid, if it does. */
  readonly junk?: string
  /** What would have been done, if this were not a dry run. */
  readonly wouldHave?: string
  /** A sentence for the operator. */
  readonly why: string
}

export type Settings = Pick<MailConfig, 'policy' | 'complaints'>

/** What lists and forwarders do to honest mail. It is not held against the sender, and counts as no postage. */
const BROKEN_ON_THE_WAY: readonly Reason[] = [
  'altered',
  'not-for-us',
  'unknown-key',
  'wrong-resource',
  'expired',
]

const TRUSTED = { result: 'pass', postage: 'trusted' } as const

/** The first rule that applies decides. Without `settings` there is no policy, and all mail is delivered. */
export function decide(facts: Facts, settings?: Settings): Action {
  const { recipient, postage, fault, standing, isProven, list, via, guestCost } = facts
  const junk = whyJunk(facts)
  function deliver(rule: Action['rule'], verdict: Verdict, found: string, more?: string): Action {
    const isUnproven = standing === 'trusted' && !junk && verdict.result !== 'pass'
    const notes = [
      found,
      isUnproven && 'its sender is trusted, but neither SPF nor DKIM proves that it is from them',
      junk && `it is junk, because ${junk}`,
      more,
    ]
    const why = notes.filter(Boolean).join('; ')
    return { recipient, action: 'deliver', rule, verdict, junk, isProven, list, why }
  }

  if (standing === 'trusted' && isProven) {
    const origin = postage.origin ?? facts.voucher
    return deliver('trusted', { ...TRUSTED, origin }, 'the recipient trusts the sender')
  }
  if (postage.result === 'pass') return deliver('paid', postage, `a ${postage.postage} paid for it`)
  // Even junk is taken from a wanted list, which would drop a reader whose mail bounces.
  if (via) return { ...deliver('relayed', TRUSTED, `the recipient wants ${partyInWords(via)}`), via }
  if (guestCost !== undefined && isProven && !junk)
    return deliver('guest', { result: 'pass', postage: 'bond', cost: guestCost }, 'a bond paid for it')

  const verdict = fault ? verdictOf(fault) : postage
  const found = 'detail' in verdict ? verdict.detail : 'it carries no postage'
  if (!settings || verdict.result === 'pass') return deliver('no-policy', verdict, found)
  const { policy } = settings
  const isBroken = 'reason' in verdict && BROKEN_ON_THE_WAY.includes(verdict.reason)
  const name = facts.isBounce ? 'bounces' : isBroken ? 'none' : verdict.result
  const isPutOff = name === 'none' && policy.none === 'reject' && facts.isRecovering
  const action = isPutOff ? 'defer' : policy[name]
  const setting = `policy.${name} is "${policy[name]}"${isPutOff ? ", and the sender's ISP is recovering" : ''}`
  if (action === 'mark') return deliver('policy', verdict, found, setting)
  if (isListed(policy.exempt, recipient) || honeypotAt(settings.complaints, recipient))
    return deliver('exempt', verdict, found, 'the recipient is exempt')
  if (policy.dry_run)
    return { ...deliver('dry-run', verdict, found, `${setting}, but this is a dry run`), wouldHave: action }
  return { ...deliver(isPutOff ? 'recovering' : 'policy', verdict, found, setting), action }
}

/** Whether a stranger's mail that is never paid for is never delivered. */
export function refusesUnpaid({ none, unpaid, dry_run }: Settings['policy']): boolean {
  return !dry_run && (none === 'hold' ? unpaid === 'discard' : none !== 'mark')
}

function whyJunk({ standing, isProven, isListBlocked, wasForged }: Facts): string | undefined {
  if (standing === 'trusted' && isProven) return undefined
  if (isListBlocked) return 'the recipient has blocked this list'
  if (standing === 'blocked') return 'the recipient has blocked this sender'
  if (!wasForged || isProven) return undefined
  return 'the recipient has had spam in this name, and this message does not prove its sender'
}

/** Recipients with the same key can share a copy, since its marks say the same for each. */
export function copyKey({ verdict, junk }: Action): string {
  const grounds = 'postage' in verdict ? verdict.postage : 'reason' in verdict && verdict.reason
  return `${verdict.result},${grounds},${verdict.origin},${Boolean(junk)}`
}

export function outcomeOf({ recipient, verdict, action, why, list, via }: Action): Outcome {
  const { detail: _, ...found } = { detail: '', ...verdict }
  return {
    recipient: spellingOf(recipient),
    action,
    why,
    ...found,
    ...(list && { list }),
    ...(via && { via }),
  }
}

/** What is known of one address that a leaving message must pay for. Those that the message shows come first. */
export interface LeavingFacts {
  readonly address: string
  /** Whether all who get the message may know of it. */
  readonly isOpen: boolean
  /** Why it could not be paid for, even in a copy of its own. */
  readonly refusal?: Refusal
  /** Pledging is suspended, and its ISP would not deliver it unpaid. */
  readonly awaitsRecovery?: boolean
}

/** Why an address cannot be paid for in a leaving message as it is, in the words of the history. */
export const OBSTACLES = {
  'toll-too-high': 'the toll at its ISP is more than we risk',
  'no-free-bond': 'the sender has no free bond',
  fault: 'postage cannot be attached just now',
  recovering: 'pledging is suspended, and its ISP refuses unpaid mail',
  'needs-own-copy': 'it needs a copy of its own to be paid for',
}

/** Any other reason, such as a receiver that takes no part, is nothing that waiting or a new bond would help with. */
export function obstacleOf({ reason }: Refusal): keyof typeof OBSTACLES | undefined {
  if (isTemporary(reason)) return 'fault'
  return reason === 'no-free-bond' || reason === 'toll-too-high' ? reason : undefined
}

export interface LeavingAction {
  readonly address: string
  /** A `copy` goes to the spool and is paid for there, and to `wait` is to be tried there until a deadline. */
  readonly action: 'send' | 'copy' | 'wait' | 'defer' | 'reject'
  readonly obstacle?: keyof typeof OBSTACLES
}

export function decideLeaving(
  all: readonly LeavingFacts[],
  { no_bond, dry_run }: Settings['policy'],
): LeavingAction[] {
  const wanted = dry_run ? 'send' : no_bond
  let room = MAX_PER_COPY
  return all.map(({ address, isOpen, refusal, awaitsRecovery }): LeavingAction => {
    if (awaitsRecovery) return { address, action: dry_run ? 'send' : 'wait', obstacle: 'recovering' }
    if (!refusal && room-- > 0 && isOpen) return { address, action: 'send' }
    if (!refusal) return { address, action: 'copy', obstacle: 'needs-own-copy' }
    const obstacle = obstacleOf(refusal)
    if (!obstacle) return { address, action: 'send' }
    if (wanted === 'refuse') return { address, action: obstacle === 'fault' ? 'defer' : 'reject', obstacle }
    if (wanted === 'wait') return { address, action: 'wait', obstacle }
    // A hidden recipient whose ISP cannot be looked up just now gets one more try.
    return { address, action: obstacle === 'fault' && !isOpen ? 'copy' : 'send', obstacle }
  })
}

/** Whether a list of addresses and local parts has this recipient. */
export function isListed(list: readonly string[], recipient: string): boolean {
  const address = canonicalAddress(recipient) ?? recipient.toLowerCase()
  return list.includes(address) || list.includes(address.replace(/@[^@]*$/, ''))
}
