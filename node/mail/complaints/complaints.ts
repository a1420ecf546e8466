import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import type { Message } from '../../message/message.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, scan, table } from '../../store/store.ts'
import { honeypotAt } from '../decide.ts'
import { type History, nameOf } from '../history/history.ts'
import type { OutboundLimit } from '../outbound-limit.ts'
import type { MailConfig } from '../settings.ts'
import type { Spooler } from '../spool/spooler.ts'
import type { Pair } from '../trust/lists.ts'
import type { Honeypot } from './honeypot.ts'
import type { FeedbackReport } from './report.ts'
import { draftReport } from './write.ts'

/** A report that counted against one of our users. It does not say who made it. */
export interface Complaint {
  readonly sender: string
  readonly messageId: string
  readonly type: string
  readonly honeypot: Honeypot | null
  readonly at: Seconds
}

/** By sender, then message. They outlast the history, without which no report of that message can count. */
const complaints = table<Complaint>('complaint')
const KEPT = 400 * DAY

/** The other types, such as `opt-out`, `not-spam` and `auth-failure`, accuse nobody. */
const ACCUSING = ['abuse', 'fraud', 'virus']

const DAILY_REPORTS_TO_A_DOMAIN = 100

/** Reports from other ISPs about our users' mail, and ours about theirs. */
export class Complaints {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #history: History
  readonly #spooler: Spooler | undefined
  readonly #limit: OutboundLimit | undefined

  constructor(
    context: Context,
    config: MailConfig,
    history: History,
    spooler?: Spooler,
    limit?: OutboundLimit,
  ) {
    this.#context = context
    this.#config = config
    this.#history = history
    this.#spooler = spooler
    this.#limit = limit
  }

  /** One of our recipients complains of a proven sender. Resolves to whether a report was sent. */
  async make(message: Message, pair: Pair): Promise<boolean> {
    const { store, clock } = this.#context
    const [now, name] = [clock(), nameOf(message)]
    const honeypot = honeypotAt(this.#config, pair.recipient, now)
    await this.#limit?.complained({ sender: pair.sender, name }, honeypot)
    if (!this.#config.complaints.send || !this.#spooler) return false
    const mayReport = await useQuotas(store, now, [
      { of: ['report', name, message.digest], most: 1, per: 30 * DAY },
      { of: ['reports', domainOf(pair.sender)], most: DAILY_REPORTS_TO_A_DOMAIN, per: DAY },
    ])
    return (
      mayReport && this.#spooler.send(draftReport(this.#config.domain, { ...pair, message, honeypot }, now))
    )
  }

  /** Reports hide who made them, so two about one message cannot be told apart, and one is counted. */
  async count(report: FeedbackReport | undefined): Promise<Complaint | Refusal> {
    const { store, clock, log } = this.#context
    if (!report) return new Refusal('no-complaint', 'the message is not a feedback report')
    const { type, messageId, honeypot } = report
    if (!ACCUSING.includes(type))
      return new Refusal('no-complaint', `a report of type ${type} is no complaint`)
    const departures = messageId ? await this.#history.departures(messageId) : []
    const sent = departures.find(({ sender }) => sender && sender === (report.sender ?? sender))
    if (!messageId || !sent?.sender) return new Refusal('not-our-sender', 'no such message left here lately')

    const complaint = { sender: sent.sender, messageId, type, honeypot, at: clock() }
    const key = `${hashed(sent.sender)}/${hashed(messageId)}`
    const isNew = await store.transact(`complaint/${key}`, async (transaction) => {
      if (await transaction.get(complaints, key)) return false
      await this.#limit?.complained({ sender: complaint.sender, name: sent.name }, honeypot)
      transaction.put(complaints, key, complaint, complaint.at + KEPT)
      return true
    })
    if (!isNew) return new Refusal('duplicate', 'a complaint about this message has been counted already')
    log.warn(complaint, 'complaint counted')
    const why = `a report of type ${type}${honeypot ? ', from a honeypot' : ''}`
    await this.#history.add({
      ...sent,
      kind: 'complaint',
      arrival: {},
      outcomes: [{ recipient: '', action: 'counted', why }],
    })
    return complaint
  }

  async list(sender: string | undefined, limit: number): Promise<Complaint[]> {
    const found: Complaint[] = []
    const prefix = sender === undefined ? '' : `${hashed(sender)}/`
    for await (const [, complaint] of scan(this.#context.store, complaints, prefix)) found.push(complaint)
    return found.sort((a, b) => b.at - a.at).slice(0, limit)
  }
}
