import { DAY, isoTime, type Seconds } from '../../../base/time.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { decide } from '../decide.ts'
import { isTrusted } from '../trust/lists.ts'
import { relayParty, splitParty } from '../trust/party.ts'
import type { HistoryEvent, Outcome } from './history.ts'

/** A busy node's history would take minutes to read. The report then says where it stopped. */
const MAX_EVENTS = 200_000
/** Strangers choose the names, so only so many are counted. */
const MAX_NAMES = 50_000
const MAX_DOMAINS_ASKED = 100
const ASKED_AT_ONCE = 25

/** What would become of one recipient's copy of outside mail, if mail without postage were held. */
type Category = 'paid' | 'trusted' | 'trustedSince' | 'exempt' | 'bounces' | 'held'

export interface Ranked {
  readonly name: string
  readonly count: number
}

/** What holding and limits would have done. Each count of mail is of recipients. */
export interface PolicyReport {
  readonly from: string
  readonly until: string
  /** Whether there was more history than one report reads. */
  readonly isCut: boolean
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
export async function policyReport(mail: MailContext, days: number, top: number): Promise<PolicyReport> {
  const { clock, config, history, pacer } = mail
  const from = clock() - Math.min(days, config.log.history_days) * DAY
  const inbound = { total: 0, paid: 0, trusted: 0, trustedSince: 0, exempt: 0, bounces: 0, held: 0 }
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
        const category = await categoryOf(mail, event, outcome)
        inbound.total++
        inbound[category]++
        if (category !== 'held') continue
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
    isCut: events > MAX_EVENTS,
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

async function categoryOf(
  { config: { policy, complaints }, trust: { lists } }: MailContext,
  { at, sender, arrival }: HistoryEvent,
  { recipient, result, postage, list }: Outcome,
): Promise<Category> {
  if (result === 'pass') return postage === 'trusted' ? 'trusted' : 'paid'
  const isBounce = arrival.returnPath === ''
  const holding = { complaints, policy: { ...policy, none: 'hold', dry_run: false } } as const
  const unpaid = { recipient, isBounce: false, postage: { result: 'none' } } as const
  if (decide(unpaid, holding).rule === 'exempt') return 'exempt'
  if (decide({ ...unpaid, isBounce }, holding).action === 'deliver') return 'bounces'
  const path = `.${domainOf(arrival.returnPath ?? '').toLowerCase()}`
  const forwarder = (await lists.forwardersOf(recipient)).find((domain) => path.endsWith(`.${domain}`))
  for (const party of [sender, list, forwarder && relayParty('forwarder', forwarder)]) {
    const entry = party ? await lists.lookUp({ recipient, sender: party }) : undefined
    // A sender who was already trusted when the message came did not prove themselves, and would be held again.
    if (isTrusted(entry) && at <= entry.since) return 'trustedSince'
  }
  return 'held'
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
