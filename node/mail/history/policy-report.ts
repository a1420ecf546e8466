import { DAY, isoTime, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { type Action, decide, type Facts, type Settings } from '../decide.ts'
import { type Level, levelInForce, RULES } from '../levels/levels.ts'
import { LEVELS } from '../settings.ts'
import { splitParty } from '../trust/party.ts'
import type { Outcome } from './history.ts'
import { replayer } from './replay.ts'

/** A busy node's history would take minutes to read. The report then says where it stopped. */
const MAX_EVENTS = 200_000
/** Strangers choose the names, so only so many are counted. */
const MAX_NAMES = 50_000
const MAX_DOMAINS_ASKED = 100
const ASKED_AT_ONCE = 25

/** What would become of one recipient's copy of outside mail, if mail without postage were held. */
type Category =
  'paid' | 'trusted' | 'trustedSince' | 'expected' | 'exempt' | 'bounces' | 'marked' | 'stopped' | 'held'

/** Where mail would have gone if nobody paid for it later. Those who are `asked`, and what is `lifted`, are among the rest. */
export type Fates = Record<'inbox' | 'junk' | 'held' | 'refused' | 'asked' | 'lifted', number>

/** The values of `filter.doubt_from` that are tried. Null is the filter's own line. */
const BAND_STARTS = [null, 2, 3, 4, 5, 6, 8, 10]

export interface Ranked {
  readonly name: string
  readonly count: number
}

/** What each level, holding and limits would have done. Each count of mail is of recipients. */
export interface PolicyReport {
  readonly from: string
  readonly until: string
  /** The days asked for, or fewer if the history is not kept for so long. */
  readonly days: number
  /** Whether there was more history than one report reads. */
  readonly isCut: boolean
  /** The site's level now. */
  readonly level: Level
  readonly levels: Record<Level, Fates>
  /** The level `ask`, by where doubt begins. */
  readonly bands: (Fates & { from: number | null })[]
  /** The mail that had a spam filter's score or flag. */
  readonly scored: number
  /** The unpaid mail that counts as unproven, though its DKIM signatures were never checked. */
  readonly unchecked: number
  readonly inbound: Record<Category | 'total', number>
  readonly held: Record<'senders' | 'domains' | 'lists' | 'recipients', Ranked[]>
  /** Null if streams are off. */
  readonly limited: { count: number; accounts: (Ranked & { last: string })[] } | null
  readonly outbound: {
    readonly total: number
    readonly paid: number
    /** Those whose mail found no free bond, which `policy.no_bond` would have stopped. */
    readonly withoutBond: Ranked[]
    /** The most written to, and any further down that take part. Null means that DNS could not say. */
    readonly domains: (Ranked & { takesPart: boolean | null })[]
  }
}

/** Counts names in bounded memory. When it is full it forgets the rarer half, so the frequent ones stay. */
class Ranking {
  #counts = new Map<string, number>()

  add(name: string): void {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1)
    if (this.#counts.size > MAX_NAMES)
      this.#counts = new Map(this.top(MAX_NAMES / 2).map(({ name, count }) => [name, count]))
  }

  top(most: number): Ranked[] {
    return [...this.#counts]
      .map(([name, count]) => ({ name, count }))
      .sort((a, b) => b.count - a.count || (a.name < b.name ? -1 : 1))
      .slice(0, most)
  }
}

/** Judges the history by today's lists, so that an operator sees what an import or a wanted list has changed. */
export async function policyReport(
  mail: MailContext,
  wantedDays: number,
  top: number,
): Promise<PolicyReport> {
  const { clock, config, history, pacer } = mail
  const days = Math.min(wantedDays, config.log.history_days)
  const from = clock() - days * DAY
  const inbound = {
    total: 0,
    paid: 0,
    trusted: 0,
    trustedSince: 0,
    expected: 0,
    exempt: 0,
    bounces: 0,
    marked: 0,
    stopped: 0,
    held: 0,
  }
  const trial = (settings: Settings) => ({
    settings,
    fates: { inbox: 0, junk: 0, held: 0, refused: 0, asked: 0, lifted: 0 },
  })
  const levels = LEVELS.map((level) => ({ level, ...trial(atLevel(config, level)) }))
  const bands = BAND_STARTS.filter((start) => start === null || start < config.filter.doubt_until).map(
    (start) => ({
      start,
      ...trial({ ...atLevel(config, 'ask'), filter: { ...config.filter, doubt_from: start ?? undefined } }),
    }),
  )
  const holding = { ...config, policy: { ...config.policy, none: 'hold', dry_run: false } } as const
  const counts = { scored: 0, unchecked: 0 }
  const factsOf = replayer(mail)
  const [senders, domains, lists, recipients] = [new Ranking(), new Ranking(), new Ranking(), new Ranking()]
  const [sent, writtenTo, withoutBond] = [{ total: 0, paid: 0 }, new Ranking(), new Ranking()]
  let [events, until] = [0, clock()]
  for await (const event of pacer.through(history.since(from))) {
    if (++events > MAX_EVENTS) {
      until = event.at
      break
    }
    const { kind, sender, arrival } = event
    // What is deferred comes again.
    for (const outcome of event.outcomes.filter(({ action }) => action !== 'defer')) {
      if (kind === 'sent' && !mail.senders.serves(outcome.recipient)) {
        sent.total++
        if (outcome.postage) sent.paid++
        if (outcome.reason === 'no-free-bond' && sender) withoutBond.add(sender)
        writtenTo.add(domainOf(outcome.recipient))
      } else if (kind === 'received' && !submitterOf(arrival)) {
        const facts = await factsOf(event, outcome)
        for (const { settings, fates } of [...levels, ...bands]) count(fates, decide(facts, settings))
        if (facts.score) counts.scored++
        if (outcome.isProven === undefined && !facts.isProven && sender && outcome.result !== 'pass')
          counts.unchecked++
        const category = categoryOf(decide(facts, holding), facts, outcome)
        inbound.total++
        inbound[category]++
        if (category !== 'held' && category !== 'stopped') continue
        recipients.add(mailboxOf(outcome.recipient))
        if (outcome.list) lists.add(splitParty(outcome.list).name)
        else {
          senders.add(sender ?? '(no sender)')
          // A forwarder shows here, under the domain to which it has bounces sent.
          domains.add(domainOf(arrival.returnPath || (sender ?? '(no sender)')).toLowerCase())
        }
      }
    }
  }
  const asked = await askWhoTakesPart(mail, writtenTo.top(Math.max(top, MAX_DOMAINS_ASKED)))
  return {
    from: isoTime(from),
    until: isoTime(until),
    days,
    isCut: events > MAX_EVENTS,
    level: levelInForce(config),
    levels: Object.fromEntries(levels.map(({ level, fates }) => [level, fates])) as PolicyReport['levels'],
    bands: bands.map(({ start, fates }) => ({ from: start, ...fates })),
    ...counts,
    inbound,
    held: {
      senders: senders.top(top),
      domains: domains.top(top),
      lists: lists.top(top),
      recipients: recipients.top(top),
    },
    limited: await limitedSince(mail, from, top),
    outbound: {
      ...sent,
      withoutBond: withoutBond.top(top),
      domains: asked.filter(({ takesPart }, rank) => rank < top || takesPart),
    },
  }
}

/** The settings if only `policy.level` were changed. What differs from the defaults of today's level was written, and stays. */
function atLevel(config: MailContext['config'], level: Level): Settings {
  const usual = RULES[levelInForce(config)]
  const names = Object.keys(usual) as (keyof typeof usual)[]
  const following = names
    .filter((name) => config.policy[name] === usual[name])
    .map((name) => [name, RULES[level][name]])
  return { ...config, policy: { ...config.policy, ...Object.fromEntries(following), dry_run: false } }
}

function count(fates: Fates, { action, junk, isLifted, isAsked, facts }: Action): void {
  const isJunk = junk !== undefined || (facts.score?.isFlagged && !isLifted)
  fates[action === 'deliver' ? (isJunk ? 'junk' : 'inbox') : action === 'hold' ? 'held' : 'refused']++
  if (isLifted) fates.lifted++
  if (isAsked || (action === 'hold' && !junk && facts.isProven && facts.isFromPerson)) fates.asked++
}

function categoryOf(
  { action, rule, junk }: Action,
  { isBounce, expected }: Facts,
  { postage }: Outcome,
): Category {
  if (action !== 'deliver') return action === 'hold' ? 'held' : 'stopped'
  if (rule === 'paid' || rule === 'guest') return 'paid'
  if (rule === 'expected' || (rule === 'trusted' && expected)) return 'expected'
  if (rule === 'trusted' || rule === 'relayed') return postage === 'trusted' ? 'trusted' : 'trustedSince'
  if (rule === 'exempt') return 'exempt'
  return junk ? 'stopped' : isBounce ? 'bounces' : 'marked'
}

async function limitedSince(
  { limit }: MailContext,
  from: Seconds,
  top: number,
): Promise<PolicyReport['limited']> {
  if (!limit) return null
  const found = (await limit.refusedSince(from)).sort((a, b) => b.count - a.count)
  const accounts = found.slice(0, top).map(({ name, count, last }) => ({ name, count, last: isoTime(last) }))
  return { count: found.length, accounts }
}

async function askWhoTakesPart(
  { isps }: MailContext,
  domains: Ranked[],
): Promise<PolicyReport['outbound']['domains']> {
  async function ask(domain: Ranked) {
    const keys = await isps.keysOf(domain.name).catch(() => null)
    return { ...domain, takesPart: keys && keys.length > 0 }
  }
  const found = []
  for (let at = 0; at < domains.length; at += ASKED_AT_ONCE)
    found.push(...(await Promise.all(domains.slice(at, at + ASKED_AT_ONCE).map(ask))))
  return found
}
