import { isTemporary, type Reason, type Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import { spellingOf } from '../message/message.ts'
import { MAX_PER_COPY, type Verdict, verdictOf } from '../postage/postage.ts'
import { honeypotAt } from './complaints/honeypot.ts'
import type { Outcome } from './history/history.ts'
import { EXPECTED, type Expected, type Level, policyFor } from './levels/levels.ts'
import { bandOf, type Score } from './levels/score.ts'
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
  /** What the mailboxes behind it say, if the recipient is an alias. */
  readonly aliasStanding?: 'trusted' | 'blocked'
  /** Whether the message is from that address, if that is known, and which ISP's voucher says so. */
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
  /** The recipient's own level, if they or their domain have one. */
  readonly level?: Level
  readonly score?: Score
  /** Whether a notice could answer it: it is no bounce, no list's and no robot's. */
  readonly isFromPerson?: boolean
  readonly expected?: Expected
  /** Strangers have lifted as much for this reader as they may in a day. */
  readonly isOverLiftLimit?: boolean
}

/** What is done with an arriving message for one recipient. */
export interface Action extends Pick<Facts, 'recipient' | 'isProven' | 'list' | 'via'> {
  readonly facts: Facts
  readonly action: 'deliver' | 'hold' | 'defer' | 'reject'
  /** The rule that decided. */
  readonly rule:
    | 'trusted'
    | 'relayed'
    | 'paid'
    | 'guest'
    | 'expected'
    | 'doubt'
    | 'no-policy'
    | 'exempt'
    | 'dry-run'
    | 'recovering'
    | 'policy'
  readonly verdict: Verdict
  /** Why we mark it as junk, if we do. The spam filter's own marks are another matter. */
  readonly junk?: string
  /** The spam filter's marks are undone. */
  readonly isLifted?: boolean
  /** It goes to Junk, and its sender may lift it from there. */
  readonly isAsked?: boolean
  /** It reaches the inbox, and would not have without its postage. */
  readonly isPassNeeded?: boolean
  /** What would have been done, if this were not a dry run. */
  readonly wouldHave?: string
  /** A sentence for the operator. */
  readonly why: string
}

export type Settings = Pick<MailConfig, 'policy' | 'filter' | 'complaints'>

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
  const { recipient, postage, fault, standing, isProven, list, via, guestCost, score, isOverLiftLimit } =
    facts
  const policy = settings && policyFor(settings.policy, facts.level)
  const counts =
    facts.expected === 'open' || (policy?.pass_expected && (facts.expected !== 'reply' || isProven))
  const expected = counts ? facts.expected : undefined
  const aliasStanding = policy?.pass_expected && !standing ? facts.aliasStanding : undefined
  const blocked = whyBlocked({ ...facts, standing: standing ?? aliasStanding })
  const lifts = settings && policy?.lift && !policy.dry_run
  const band = lifts ? bandOf(score, settings.filter) : 'below'
  const isSuspect = Boolean(lifts && (band !== 'below' || score?.isFlagged || score?.isRewarded))
  const canLift = isSuspect && band !== 'above' && !score?.isUnreadable && !blocked
  const suspicion = `the spam filter ${score?.points === undefined ? 'flagged it' : `gave it ${score.points}`}`
  // What the filter has flagged is filed by the site's own rule, as if we were not here.
  const unlifted = { junk: blocked ?? (isSuspect && !score?.isFlagged ? suspicion : undefined) }

  function deliver(rule: Action['rule'], verdict: Verdict, found: string, more: Details = {}): Action {
    const { note, junk = blocked, ...rest } = more
    const isUnproven = standing === 'trusted' && !blocked && verdict.result !== 'pass'
    const notes = [
      found,
      isUnproven && 'its sender is trusted, but neither SPF nor DKIM proves that it is from them',
      junk && `it is junk, because ${junk}`,
      isSuspect && junk !== suspicion && (rest.isLifted ? `${suspicion}, and it is lifted` : suspicion),
      isOverLiftLimit && 'filter.lifts_per_day is used up for this recipient',
      note,
    ]
    const why = notes.filter(Boolean).join('; ')
    return { facts, recipient, action: 'deliver', rule, verdict, junk, isProven, list, why, ...rest }
  }
  function paid(rule: Action['rule'], verdict: Verdict, found: string): Action {
    const isLifted = canLift && !isOverLiftLimit
    const withoutPostage = unpaid({ result: 'none' })
    const isStopped = withoutPostage.action !== 'deliver' || withoutPostage.junk !== undefined
    const isPassNeeded = isLifted || (isStopped && !isSuspect && !blocked && !via)
    return deliver(rule, verdict, found, { ...(isLifted ? { isLifted } : unlifted), isPassNeeded })
  }
  function unpaid(verdict: Verdict): Action {
    const found = 'detail' in verdict ? verdict.detail : 'it carries no postage'
    if (!settings || !policy || verdict.result === 'pass') return deliver('no-policy', verdict, found)
    if (expected && !blocked) return deliver('expected', verdict, EXPECTED[expected])
    const { action, setting, isPutOff } = actionFor(facts, verdict, policy)
    if (action === 'mark' && !isSuspect) return deliver('policy', verdict, found, { note: setting })
    if (isListed(policy.exempt, recipient) || honeypotAt(settings.complaints, recipient))
      return deliver('exempt', verdict, found, { note: 'the recipient is exempt' })
    if (policy.dry_run)
      return deliver('dry-run', verdict, found, {
        note: `${setting}, but this is a dry run`,
        wouldHave: action,
      })
    // A sender whom DNS cannot prove just now may be proven at the next look.
    const canAsk = facts.isFromPerson && isProven !== false && !blocked && (canLift || !isSuspect)
    if (action === 'mark')
      return deliver('doubt', verdict, found, { ...unlifted, isAsked: canAsk && band === 'doubt' })
    if (action === 'junk') return deliver('policy', verdict, found, { junk: blocked ?? setting })
    if (action === 'hold' && !canAsk && policy.cannot_ask === 'junk')
      return deliver('policy', verdict, found, { junk: blocked ?? 'nobody can be asked to pay for it' })
    return { ...deliver(isPutOff ? 'recovering' : 'policy', verdict, found, { note: setting }), action }
  }

  const trusted = { ...TRUSTED, origin: postage.origin ?? facts.voucher }
  const asked = (expected === 'reply' || expected === 'open') && !blocked && EXPECTED[expected]
  const welcome =
    (standing === 'trusted' && 'the recipient trusts the sender') ||
    (aliasStanding === 'trusted' && 'a mailbox behind this alias trusts the sender') ||
    asked
  if (welcome && isProven) return deliver('trusted', trusted, welcome, canLift ? { isLifted: true } : {})
  if (postage.result === 'pass') return paid('paid', postage, `a ${postage.postage} paid for it`)
  // Even junk is taken from a wanted list, which would drop a reader whose mail bounces.
  if (via) return { ...deliver('relayed', TRUSTED, `the recipient wants ${partyInWords(via)}`), via }
  // A guest's bond is not used up on mail that stays in Junk.
  if (guestCost !== undefined && isProven && !blocked && (!isSuspect || (canLift && !isOverLiftLimit)))
    return paid('guest', { result: 'pass', postage: 'bond', cost: guestCost }, 'a bond paid for it')
  return unpaid(fault ? verdictOf(fault) : postage)
}

type Details = Partial<Pick<Action, 'junk' | 'isLifted' | 'isAsked' | 'isPassNeeded' | 'wouldHave'>> & {
  readonly note?: string
}

/** What the policy says of mail that has not passed, and the setting that says it. */
function actionFor(
  { isBounce, isRecovering }: Facts,
  verdict: Exclude<Verdict, { result: 'pass' }>,
  policy: Settings['policy'],
): { action: Settings['policy']['none']; setting: string; isPutOff?: boolean } {
  const reason = 'reason' in verdict ? verdict.reason : undefined
  const name = isBounce ? 'bounces' : reason && BROKEN_ON_THE_WAY.includes(reason) ? 'none' : verdict.result
  const setting = `policy.${name} is "${policy[name]}"`
  if (name === 'none' && policy.none === 'reject' && isRecovering)
    return { action: 'defer', setting: `${setting}, and the sender's ISP is recovering`, isPutOff: true }
  // Or an outage of ours would put everyone's mail in Junk.
  if (
    verdict.result === 'temperror' &&
    reason !== 'dns' &&
    policy.cannot_ask === 'junk' &&
    policy[name] !== 'mark'
  )
    return { action: 'defer', setting: 'the fault is ours' }
  return { action: policy[name], setting }
}

/** Whether a stranger's mail that is never paid for is never delivered. */
export function refusesUnpaid({ none, unpaid, dry_run }: Settings['policy']): boolean {
  return !dry_run && (none === 'hold' ? unpaid === 'discard' : none === 'defer' || none === 'reject')
}

function whyBlocked({ standing, isProven, isListBlocked, wasForged }: Facts): string | undefined {
  if (standing === 'trusted' && isProven) return undefined
  if (isListBlocked) return 'the recipient has blocked this list'
  if (standing === 'blocked') return 'the recipient has blocked this sender'
  if (!wasForged || isProven) return undefined
  return 'the recipient has had spam in this name, and this message does not prove its sender'
}

/** Recipients with the same key can share a copy, since its marks say the same for each. */
export function copyKey({ verdict, junk, isLifted }: Action): string {
  const grounds = 'postage' in verdict ? verdict.postage : 'reason' in verdict && verdict.reason
  return `${verdict.result},${grounds},${verdict.origin},${Boolean(junk)},${Boolean(isLifted)}`
}

export function outcomeOf({ recipient, verdict, action, why, list, via, facts }: Action): Outcome {
  const { score, isProven, isFromPerson, expected } = facts
  const { detail: _, ...found } = { detail: '', ...verdict }
  return {
    recipient: spellingOf(recipient),
    action,
    why,
    ...found,
    ...(list && { list }),
    ...(via && { via }),
    ...(score && { score }),
    ...(expected && { expected }),
    ...(isProven !== undefined && { isProven }),
    ...(isFromPerson && { isFromPerson }),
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
