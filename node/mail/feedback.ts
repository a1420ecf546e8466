import { Refusal } from '../../base/refusal.ts'
import { DAY } from '../../base/time.ts'
import { canonicalAddress, domainOf } from '../../bonds/address.ts'
import type { Mail } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import type { PostageKind } from '../postage/postage.ts'
import { useQuotas } from '../store/quota.ts'
import { draftReport } from './complaints/write.ts'
import { letterOf, mailIn, type Passing } from './decision.ts'
import { type HistoryEvent, nameOf } from './history/history.ts'
import type { Parts } from './outbound-limit.ts'
import { honeypotAt } from './policy.ts'
import type { Pair } from './trust/lists.ts'

/** Who says so. A filter can be wrong about a friend, so its word costs the postage and nothing else. */
export type FeedbackSource = 'recipient' | 'filter' | 'honeypot'

const DAILY_REPORTS_TO_A_DOMAIN = 100

/** "Spam" forfeits what a message paid for one recipient, and "not spam" refunds it. */
export async function takeFeedback(
  parts: Parts,
  passing: Passing,
  given: string,
  verdict: 'spam' | 'ok',
  source: FeedbackSource,
): Promise<PostageKind | Refusal> {
  const { desk, guests, trust, history } = parts
  const action = verdict === 'spam' ? 'forfeit' : 'refund'
  let [settled] = (await desk.settle({ ...letterOf(passing), recipients: [given] }, action)) as [
    PostageKind | Refusal,
  ]
  const mail = mailIn(passing)
  const sender = mail?.message.sender
  const recipient = canonicalAddress(given)
  if (!mail || !sender || !recipient || !desk.senders.serves(recipient)) return settled

  const pair = { sender, recipient }
  const { message } = mail
  if (
    settled instanceof Refusal &&
    (await guests.settle({ ...pair, name: nameOf(message), digest: message.digest }, action))
  ) {
    settled = 'bond'
  }
  const done = [
    settled instanceof Refusal
      ? `no postage was settled (${settled.reason})`
      : `its ${settled} was ${verdict === 'spam' ? 'forfeited' : 'given back'}`,
  ]
  if (source !== 'filter' && verdict === 'ok') await trust.noteWanted(pair)
  if (source !== 'filter' && verdict === 'spam')
    done.push(await complain(parts, mail, pair, settled === 'bond', source))
  const why = `the ${source} said so; ${done.join('; ')}`
  history.note('feedback', { arrival: {}, message }, [{ recipient, action: verdict, why }])
  return settled
}

/** Blocks and reports the sender, but only if the message was really theirs. Says what it did. */
async function complain(
  parts: Parts,
  mail: Mail,
  pair: Pair,
  wasBonded: boolean,
  source: FeedbackSource,
): Promise<string> {
  const { context, config, trust, post } = parts
  if (!wasBonded && !(await wasProven(parts, mail, pair))) {
    if (source === 'recipient') await trust.lists.noteForged(pair)
    return 'the sender is not proven, so only unproven mail in their name is now junk'
  }
  if (source === 'recipient') await trust.set(pair, 'blocked')
  const now = context.clock()
  const { message } = mail
  const honeypot = honeypotAt(config, pair.recipient, now)
  await parts.gate?.complained({ sender: pair.sender, name: nameOf(message) }, honeypot)
  const mayReport =
    config.complaints.send &&
    (await useQuotas(context.store, now, [
      { of: ['report', nameOf(message), message.digest], most: 1, per: 30 * DAY },
      { of: ['reports', domainOf(pair.sender)], most: DAILY_REPORTS_TO_A_DOMAIN, per: DAY },
    ]))
  const grievance = { ...pair, message, honeypot }
  const isReported = mayReport && (await post?.send(draftReport(config.domain, grievance, now)))
  return [
    source === 'recipient' && 'the sender is blocked',
    isReported ? 'a report was sent' : 'no report was sent',
  ]
    .filter(Boolean)
    .join('; ')
}

async function wasProven(
  { trust, history, desk }: Parts,
  mail: Mail,
  { sender, recipient }: Pair,
): Promise<boolean> {
  const { arrival = mail.arrival, outcomes = [] } =
    (await deliveriesOf(history, mail.message)).findLast((one) =>
      one.outcomes.some((to) => to.recipient === recipient),
    ) ?? {}
  const outcome = outcomes.find((one) => one.recipient === recipient)
  if (outcome?.origin || outcome?.postage === 'trusted' || outcome?.postage === 'bond') return true
  if (arrival.login !== undefined)
    return !(desk.senders.payerFor(sender, { login: arrival.login }) instanceof Refusal)
  return trust.isAligned({ ...mail, arrival }).catch(() => false)
}

async function deliveriesOf(history: Parts['history'], message: Message): Promise<HistoryEvent[]> {
  const found = await history.find('name', nameOf(message))
  return found.filter(({ kind, digest }) => kind === 'received' && digest === message.digest)
}

/** The envelope recipient by which a message reached a mailbox, which may be an alias or have a `+detail`. */
export async function recipientFor(
  { history, config }: Parts,
  message: Message | Refusal,
  mailbox: string,
): Promise<string> {
  const own = canonicalAddress(mailbox.includes('@') ? mailbox : `${mailbox}@${config.domain}`) ?? mailbox
  if (message instanceof Refusal) return own
  const known = new Set(
    (await deliveriesOf(history, message)).flatMap(({ outcomes }) =>
      outcomes.map(({ recipient }) => recipient),
    ),
  )
  if (known.has(own)) return own
  const [only, other] = known
  const original = canonicalAddress(message.values('X-Original-To')[0]?.trim() ?? '') ?? ''
  const detailed = [...known].find((recipient) => recipient.replace(/\+[^@]*@/, '@') === own)
  return (
    detailed ??
    (known.has(original) ? original : undefined) ??
    (other === undefined ? only : undefined) ??
    own
  )
}
