import type { Reason, Refusal } from '../../base/refusal.ts'
import { canonicalAddress } from '../../bonds/address.ts'
import type { Key } from '../../bonds/keys.ts'
import { spellingOf } from '../message/message.ts'
import { underpaid, type Verdict, verdictOf } from '../postage/postage.ts'
import { PAYMENTS } from '../postage/settings.ts'
import { honeypotAt } from './complaints/honeypot.ts'
import type { Outcome } from './history/history.ts'
import { EXPECTED, type Expected, type Level, policyFor } from './levels/levels.ts'
import { bandOf, type Score } from './levels/score.ts'
import type { MailConfig } from './settings.ts'
import { partyInWords } from './trust/party.ts'

// What becomes of arriving mail. These functions read and write nothing: gather.ts finds their facts, and inbound.ts
// carries out their answers.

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
  /** It is to an alias with more readers than one payment is taken for. */
  readonly isShared?: boolean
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

export type Settings = Pick<MailConfig, 'policy' | 'filter' | 'complaints'> &
  Partial<Pick<MailConfig, 'postage'>>

/** What lists and forwarders do to honest mail. It is not held against the sender, and counts as no postage. */
const BROKEN_ON_THE_WAY: readonly Reason[] = [
  'altered',
  'not-for-us',
  'unknown-key',
  'wrong-resource',
  'expired',
]

const TRUSTED = { result: 'pass', postage: 'trusted' } as const

/** The facts, as the recipient's policy sees them. */
interface Case {
  readonly facts: Facts
  readonly settings: Settings | undefined
  /** Why it is junk, whatever it has paid. */
  readonly blocked: string | undefined
  /** Why it need not pay, if it proves its sender. */
  readonly welcome: string | undefined
  readonly expected: Expected | undefined
  readonly takesPostage: boolean
  /** Absent unless the filter's score puts it in Junk, and the policy lifts. */
  readonly suspect?: {
    readonly why: string
    readonly isDoubted: boolean
    readonly canLift: boolean
    /** What the filter has flagged is filed by the site's own rule, as if we were not here. The rest we mark. */
    readonly junk: string | undefined
  }
}

type Details = Partial<Pick<Action, 'junk' | 'isLifted' | 'isAsked' | 'isPassNeeded' | 'wouldHave'>> & {
  readonly note?: string
}

/** The first rule that applies decides. Without `settings` there is no policy, and all mail is delivered. */
export function decide(facts: Facts, settings?: Settings): Action {
  const { postage, fault, isProven, via, guestCost, isOverLiftLimit } = facts
  const one = caseOf(facts, settings)
  const { welcome, blocked, suspect, takesPostage } = one
  if (welcome && isProven) {
    const verdict = { ...TRUSTED, origin: postage.origin ?? facts.voucher }
    return deliver(one, 'trusted', verdict, welcome, { isLifted: suspect?.canLift })
  }
  if (postage.result === 'pass' && takesPostage) return paid(one, 'paid', postage)
  // Even junk is taken from a wanted list, which would drop a reader whose mail bounces.
  if (via) return { ...deliver(one, 'relayed', TRUSTED, `the recipient wants ${partyInWords(via)}`), via }
  // A guest's bond is not used up on mail that stays in Junk.
  const staysInJunk = blocked || (suspect && (!suspect.canLift || isOverLiftLimit))
  if (guestCost !== undefined && isProven && !staysInJunk && takesPostage)
    return paid(one, 'guest', { result: 'pass', postage: 'bond', cost: guestCost })
  if (postage.result === 'pass')
    return unpaid(
      one,
      underpaid({
        detail: 'its postage pays for one reader, and this alias has more than price.max_readers',
      }),
    )
  return unpaid(one, fault ? verdictOf(fault) : postage)
}

function paid(one: Case, rule: Action['rule'], verdict: Verdict & { result: 'pass' }): Action {
  const { facts, blocked, suspect } = one
  const found = `a ${verdict.postage} paid for it`
  if (suspect?.canLift && !facts.isOverLiftLimit)
    return deliver(one, rule, verdict, found, { isLifted: true, isPassNeeded: true })
  if (suspect || blocked || facts.via) return deliver(one, rule, verdict, found, { junk: suspect?.junk })
  const { action, junk } = unpaid(one, { result: 'none' })
  return deliver(one, rule, verdict, found, { isPassNeeded: action !== 'deliver' || junk !== undefined })
}

function unpaid(one: Case, verdict: Verdict): Action {
  const { facts, settings, blocked, expected, suspect } = one
  // The other kinds are never looked at, so the message may well carry one.
  const takesFewer = PAYMENTS.some((kind) => settings?.postage?.accept.includes(kind) === false)
  const none = `it carries no postage${takesFewer ? ' of a kind that postage.accept names' : ''}`
  const found = 'detail' in verdict ? verdict.detail : none
  if (!settings || verdict.result === 'pass') return deliver(one, 'no-policy', verdict, found)
  if (expected && !blocked) return deliver(one, 'expected', verdict, EXPECTED[expected])

  const { policy, complaints } = settings
  const { action, setting, isPutOff } = actionFor(facts, verdict, policy)
  const by = (rule: Action['rule'], details: Details): Action => deliver(one, rule, verdict, found, details)
  if (action === 'mark' && !suspect) return by('policy', { note: setting })
  if (isListed(policy.exempt, facts.recipient) || honeypotAt(complaints, facts.recipient))
    return by('exempt', { note: 'the recipient is exempt' })
  if (policy.dry_run) return by('dry-run', { note: `${setting}, but this is a dry run`, wouldHave: action })
  // A sender whom DNS cannot prove just now may be proven at the next look.
  const canAsk =
    one.takesPostage &&
    facts.isFromPerson &&
    facts.isProven !== false &&
    !blocked &&
    (suspect?.canLift ?? true)
  if (action === 'mark') {
    const isAsked = canAsk && suspect?.isDoubted
    const note = isAsked
      ? 'its sender can lift it out of Junk'
      : `nobody is asked, because ${whyNotAsked(one)}`
    return by('doubt', { junk: suspect?.junk, isAsked, note })
  }
  if (action === 'junk') return by('policy', { junk: setting })
  if (action === 'hold' && !canAsk && policy.cannot_ask === 'junk')
    return by('policy', { junk: `nobody can be asked to pay for it: ${whyNotAsked(one)}` })
  return { ...by(isPutOff ? 'recovering' : 'policy', { note: setting }), action }
}

function whyNotAsked({ facts, blocked }: Case): string {
  if (blocked) return 'it is blocked'
  if (!facts.isFromPerson) return 'it is from a list or a program'
  return facts.isProven === false
    ? 'neither SPF nor DKIM proves its sender'
    : 'no payment would put it in the inbox'
}

function deliver(
  one: Case,
  rule: Action['rule'],
  verdict: Verdict,
  found: string,
  details: Details = {},
): Action {
  const { facts, blocked, suspect } = one
  const { recipient, standing, isProven, list, isOverLiftLimit } = facts
  const { note, ...rest } = details
  const junk = blocked ?? details.junk
  const isUnproven = standing === 'trusted' && !blocked && verdict.result !== 'pass'
  const notes = [
    found,
    isUnproven && 'its sender is trusted, but neither SPF nor DKIM proves that it is from them',
    junk && `it is junk, because ${junk}`,
    suspect && junk !== suspect.why && `${suspect.why}${details.isLifted ? ', and it is lifted' : ''}`,
    isOverLiftLimit && 'filter.lifts_per_day is used up for this recipient',
    note,
  ]
  const why = notes.filter(Boolean).join('; ')
  return { ...rest, facts, recipient, action: 'deliver', rule, verdict, junk, isProven, list, why }
}

function caseOf(facts: Facts, site: Settings | undefined): Case {
  const settings = site && facts.level ? { ...site, policy: policyFor(site.policy, facts.level) } : site
  const { pass_expected: passesExpected, lift, dry_run: isDry } = settings?.policy ?? {}
  const counts =
    facts.expected === 'open' || (passesExpected && (facts.expected !== 'reply' || facts.isProven))
  const expected = counts ? facts.expected : undefined
  const standing = facts.standing ?? (passesExpected ? facts.aliasStanding : undefined)
  const blocked = whyBlocked(facts, standing)
  const truster = facts.standing ? 'the recipient' : 'a mailbox behind this alias'
  const asked = (expected === 'reply' || expected === 'open') && !blocked ? EXPECTED[expected] : undefined
  const welcome = standing === 'trusted' ? `${truster} trusts the sender` : asked
  const one = {
    facts,
    settings,
    blocked,
    welcome,
    expected,
    takesPostage: !(facts.isShared && lift && !isDry),
  }

  const { score } = facts
  if (!score || !settings || !lift || isDry) return one
  const band = bandOf(score, settings.filter)
  if (band === 'below' && !score.isFlagged && !score.isRewarded) return one
  const why = `the spam filter ${score.points === undefined ? 'flagged it' : `gave it ${score.points}`}`
  const canLift = band !== 'above' && !blocked
  return {
    ...one,
    suspect: { why, canLift, isDoubted: band === 'doubt', junk: score.isFlagged ? undefined : why },
  }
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

function whyBlocked(
  { isProven, isListBlocked, wasForged }: Facts,
  standing: Facts['standing'],
): string | undefined {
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

export function outcomeOf({
  recipient,
  verdict,
  action,
  rule,
  junk,
  why,
  list,
  via,
  facts,
}: Action): Outcome {
  const { score, isProven, isFromPerson, expected } = facts
  const { detail: _, ...found } = { detail: '', ...verdict }
  return {
    recipient: spellingOf(recipient),
    action,
    why,
    ...found,
    ...((junk !== undefined || rule === 'doubt') && { isJunk: true }),
    ...(list && { list }),
    ...(via && { via }),
    ...(score && { score }),
    ...(expected && { expected }),
    ...(isProven !== undefined && { isProven }),
    ...(isFromPerson && { isFromPerson }),
  }
}

/** Whether a list of addresses and local parts has this recipient. */
export function isListed(list: readonly string[], recipient: string): boolean {
  const address = canonicalAddress(recipient) ?? recipient.toLowerCase()
  return list.includes(address) || list.includes(address.replace(/@[^@]*$/, ''))
}
