import type { Pacer } from '../../../base/pacer.ts'
import { type Clock, DAY, isoTime, type Seconds } from '../../../base/time.ts'
import { domainOf, mailboxOf } from '../../../bonds/address.ts'
import type { Senders } from '../../config/senders.ts'
import type { Isps } from '../../network/isps.ts'
import { submitterOf } from '../answer.ts'
import { decide } from '../decide.ts'
import type { History, HistoryEvent, Outcome } from '../history/history.ts'
import type { OutboundLimit } from '../outbound-limit.ts'
import type { MailConfig } from '../settings.ts'
import { isTrusted, type TrustLists } from '../trust/lists.ts'
import { relayParty, splitParty } from '../trust/party.ts'
import { type Ranked, Ranking } from './ranking.ts'

/** A busy node's history would take minutes to read. The report then says where it stopped. */
const MAX_EVENTS = 200_000
const MAX_DOMAINS_ASKED = 100
const ASKED_AT_ONCE = 25

/** What becomes of one recipient's copy of outside mail, if mail without postage is held. */
type Fate = 'paid' | 'trusted' | 'trustedSince' | 'exempt' | 'bounces' | 'held'

/** What holding and limits would have done. Each count of mail is of recipients. */
export interface ReadinessReport {
  readonly from: string
  readonly until: string
  /** Whether there was more history than one report reads. */
  readonly isCut: boolean
  readonly inbound: Record<Fate | 'total', number>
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

interface Uses {
  readonly pacer: Pacer
  readonly history: History
  readonly lists: TrustLists
  readonly senders: Senders
  readonly limit: OutboundLimit | undefined
  readonly keysOf: Isps['keysOf']
}

/** Judges the history by today's lists, so that an operator sees what an import or a wanted list has changed. */
export class Readiness {
  readonly #clock: Clock
  readonly #config: MailConfig
  readonly #uses: Uses

  constructor(clock: Clock, config: MailConfig, uses: Uses) {
    this.#clock = clock
    this.#config = config
    this.#uses = uses
  }

  async report(days: number, top: number): Promise<ReadinessReport> {
    const { history, senders } = this.#uses
    const from = this.#clock() - Math.min(days, this.#config.log.history_days) * DAY
    const inbound = { total: 0, paid: 0, trusted: 0, trustedSince: 0, exempt: 0, bounces: 0, held: 0 }
    const held = {
      senders: new Ranking(),
      domains: new Ranking(),
      lists: new Ranking(),
      recipients: new Ranking(),
    }
    const [sent, written, withoutBond] = [{ total: 0, paid: 0 }, new Ranking(), new Ranking()]
    let [events, until] = [0, this.#clock()]
    for await (const event of this.#uses.pacer.through(history.since(from))) {
      if (++events > MAX_EVENTS) {
        until = event.at
        break
      }
      const { kind, sender, arrival } = event
      // What is deferred comes again.
      for (const outcome of event.outcomes.filter(({ action }) => action !== 'defer')) {
        if (kind === 'sent' && !senders.serves(outcome.recipient)) {
          sent.total++
          if (outcome.postage) sent.paid++
          if (outcome.reason === 'no-free-bond' && sender) withoutBond.add(sender)
          written.add(domainOf(outcome.recipient))
        } else if (kind === 'received' && !submitterOf(arrival)) {
          const fate = await this.#fateOf(event, outcome)
          inbound.total++
          inbound[fate]++
          if (fate !== 'held') continue
          held.recipients.add(mailboxOf(outcome.recipient))
          if (outcome.list) held.lists.add(splitParty(outcome.list).name)
          else {
            held.senders.add(sender ?? '(no sender)')
            // A forwarder shows here, under the domain to which it has bounces sent.
            held.domains.add(domainOf(arrival.returnPath || (sender ?? '(no sender)')).toLowerCase())
          }
        }
      }
    }
    const domains = await this.#takingPart(written.top(Math.max(top, MAX_DOMAINS_ASKED)))
    return {
      from: isoTime(from),
      until: isoTime(until),
      isCut: events > MAX_EVENTS,
      inbound,
      held: {
        senders: held.senders.top(top),
        domains: held.domains.top(top),
        lists: held.lists.top(top),
        recipients: held.recipients.top(top),
      },
      limited: await this.#limited(from, top),
      outbound: {
        ...sent,
        withoutBond: withoutBond.top(top),
        domains: domains.filter(({ takesPart }, rank) => rank < top || takesPart),
      },
    }
  }

  async #fateOf(
    { at, sender, arrival }: HistoryEvent,
    { recipient, result, postage, list }: Outcome,
  ): Promise<Fate> {
    const { policy, complaints } = this.#config
    const { lists } = this.#uses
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
      // One that was trusted then too did not prove itself, and would be held again.
      if (isTrusted(entry) && at <= entry.since) return 'trustedSince'
    }
    return 'held'
  }

  async #limited(from: Seconds, top: number): Promise<ReadinessReport['limited']> {
    const { limit } = this.#uses
    if (!limit) return null
    const found = (await limit.refusedSince(from)).sort((a, b) => b.count - a.count)
    return {
      count: found.length,
      accounts: found.slice(0, top).map(({ name, count, last }) => ({ name, count, last: isoTime(last) })),
    }
  }

  async #takingPart(domains: Ranked[]): Promise<ReadinessReport['outbound']['domains']> {
    const ask = async (one: Ranked) => ({
      ...one,
      takesPart: await this.#uses.keysOf(one.name).then(
        (keys) => keys.length > 0,
        () => null,
      ),
    })
    const found = []
    for (let at = 0; at < domains.length; at += ASKED_AT_ONCE)
      found.push(...(await Promise.all(domains.slice(at, at + ASKED_AT_ONCE).map(ask))))
    return found
  }
}
