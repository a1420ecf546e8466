import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Message } from '../../message/message.ts'
import { useQuotas } from '../../store/quota.ts'
import { hashed, scan, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import type { MailContext } from '../context.ts'
import { nameOf } from '../history/history.ts'
import { sendDraft } from '../spool/intake.ts'
import type { Pair } from '../trust/lists.ts'
import { type Honeypot, honeypotAt } from './honeypot.ts'
import type { FeedbackReport } from './report.ts'
import { draftReport } from './report.ts'

// Reports from other ISPs about our users' mail, and ours about theirs.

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

/** One of our recipients complains of a proven sender. Resolves to whether a report was sent. */
export async function complain(mail: MailContext, message: Message, pair: Pair): Promise<boolean> {
  const { store, clock, config, limit } = mail
  const [now, name] = [clock(), nameOf(message)]
  const honeypot = honeypotAt(config.complaints, pair.recipient, now)
  await limit?.complained({ sender: pair.sender, name }, honeypot)
  if (!config.complaints.send || !mail.isSpoolOn) return false
  const mayReport = await useQuotas(store, now, [
    { of: ['report', name, message.digest], most: 1, per: 30 * DAY },
    { of: ['reports', domainOf(pair.sender)], most: DAILY_REPORTS_TO_A_DOMAIN, per: DAY },
  ])
  return mayReport && sendDraft(mail, draftReport(config.domain, { ...pair, message, honeypot }, now))
}

/** Reports hide who made them, so two about one message cannot be told apart, and one is counted. */
export async function countComplaint(
  mail: MailContext,
  report?: FeedbackReport,
): Promise<Complaint | Refusal> {
  const { store, clock, log, history, limit } = mail
  if (!report) return new Refusal('no-complaint', 'the message is not a feedback report')
  const { type, messageId, honeypot } = report
  if (!ACCUSING.includes(type)) return new Refusal('no-complaint', `a report of type ${type} is no complaint`)
  const departures = messageId ? await history.departures(messageId) : []
  const sent = departures.find(({ sender }) => sender && sender === (report.sender ?? sender))
  if (!messageId || !sent?.sender) return new Refusal('not-our-sender', 'no such message left here lately')

  const complaint = { sender: sent.sender, messageId, type, honeypot, at: clock() }
  const key = `${hashed(sent.sender)}/${hashed(messageId)}`
  const isNew = await store.transact(`complaint/${key}`, async (transaction) => {
    if (await transaction.get(complaints, key)) return false
    await limit?.complained({ sender: complaint.sender, name: sent.name }, honeypot)
    transaction.put(complaints, key, complaint, complaint.at + KEPT)
    return true
  })
  if (!isNew) return new Refusal('duplicate', 'a complaint about this message has been counted already')
  log.warn(complaint, 'complaint counted')
  const why = `a report of type ${type}${honeypot ? ', from a honeypot' : ''}`
  const outcomes = [{ recipient: '', action: 'counted', why }]
  await history.add({ ...sent, kind: 'complaint', arrival: {}, outcomes })
  return complaint
}

/** The latest first. */
export async function listComplaints({ store }: MailContext, sender?: string): Promise<Complaint[]> {
  const found: Complaint[] = []
  const prefix = sender === undefined ? '' : `${hashed(sender)}/`
  for await (const [, complaint] of scan(store, complaints, prefix)) found.push(complaint)
  return found.sort((a, b) => b.at - a.at)
}

export const complaintRecords = userRecords({
  table: complaints,
  what: 'complaints about their mail',
  names: ({ sender }) => [sender],
  lock: (key) => `complaint/${key}`,
  // A spammer could learn from this which of their recipients is a honeypot.
  show: ({ honeypot: _, ...complaint }) => complaint,
})
