import { messageOf } from '../../base/fault.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds, shortTime } from '../../base/time.ts'
import { domainOf, mailboxOf } from '../../bonds/address.ts'
import { organisationOf } from '../message/addresses.ts'
import { isAutomatic } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { countOf, countOne, hasRoom, isWithinFairLimit, type Quota } from '../store/quota.ts'
import type { Reader } from '../store/store.ts'
import type { MailContext } from './context.ts'
import type { UnpaidCopy } from './spool/copy.ts'
import { sendAsPostmaster } from './spool/intake.ts'

// Tells senders how to pay. The caller has made sure that the address is really the sender's.

/** A notice that has no held copy to wait with is scheduled at once for a later hour, up to this many ahead. */
const HOURS_AHEAD = 24
/** After a fault, or while the spool has no room. */
const RETRY = 5 * MINUTE

interface Notice {
  readonly to: string
  readonly subject: string
  readonly lines: readonly string[]
  /** An address gets one notice with this subject in so long. */
  readonly per: Seconds
  /** Strangers and our own users each have a quota of `spool.notices_per_hour`. */
  readonly readers: 'strangers' | 'users'
  /** In how many hours, from this one on, it may go. */
  readonly hours: number
}

/** The values of `policy.unpaid`, in words. */
export const IF_UNPAID = { junk: 'delivered as junk', deliver: 'delivered anyway', discard: 'discarded' }

/** One sentence, for an SMTP reply. */
export function howToPay({ paymentLinks, config }: MailContext, sender: string): string {
  const link = paymentLinks.for(sender)
  return link ? `Get a bond at ${link}` : `Ask postmaster@${config.domain} for a bond`
}

/** Whether a notice may answer this message at all. */
export function mayAnswer({ isSpoolOn, config }: MailContext, message: Message): boolean {
  return isSpoolOn && config.spool.notices_per_hour > 0 && !isAutomatic(message)
}

/**
 * To an outsider. The link frees all of their held mail, so one notice a day is enough.
 * If it cannot go now, this resolves to the time at which to ask again.
 */
export function notifyUnpaid(
  mail: MailContext,
  message: Message,
  to: string,
  { state, deadline }: UnpaidCopy['stage'],
): Promise<Seconds | undefined> {
  const { domain, policy } = mail.config
  const link = mail.postage.payLater('ticket') && mail.paymentLinks.for(to)
  const until = shortTime(Math.min(deadline, mail.clock() + 7 * DAY))
  const lines =
    state === 'junked'
      ? [
          `Your message reached ${domain}, but its spam filter was not sure of it.`,
          'One or more recipients have it in their Junk folder, and may not see it.',
          'You can move it to their inbox. That takes a little work, and no money.',
          waysToPay(mail, to, `before ${until}`),
          'For several messages or recipients you may have to do this more than once.',
          'If you do nothing, the message stays in Junk.',
        ]
      : [
          `Your message has not been delivered yet. To make spam expensive, ${domain}`,
          'asks senders whom it does not know for a little work, and no money.',
          waysToPay(mail, to, `before ${until}`),
          'For several messages or recipients you may have to do this more than once.',
          `If you do nothing, the message will be ${IF_UNPAID[policy.unpaid]} on ${shortTime(deadline)}.`,
        ]
  if (link)
    lines.push('', 'If you have tickets, each frees one message:', '', `poebond ticket pay ${link} TICKET`)
  const subject = `Your message to ${domain} ${state === 'junked' ? 'went to Junk' : 'is waiting'}`
  return send(mail, message, { to, subject, lines, per: DAY, readers: 'strangers', hours: 1 })
}

/** To an outsider whose mail was refused. Resolves to one sentence for the SMTP reply. */
export async function notifyRefused(mail: MailContext, message: Message, to: string): Promise<string> {
  const { domain } = mail.config
  const subject = `Your message to ${domain} was refused`
  const lines = [
    `To make spam expensive, ${domain} asks senders whom it does not know`,
    'for a little effort, and no money.',
    waysToPay(mail, to),
    'Then send your message again. If you sent none, you need do nothing.',
  ]
  const notice = { to, subject, lines, per: DAY, readers: 'strangers', hours: HOURS_AHEAD } as const
  const canSend = mail.paymentLinks.for(to) && mayAnswer(mail, message)
  return canSend && (await send(mail, message, notice)) === undefined
    ? 'A link at which to get a bond is sent to the address in From, once a day'
    : `Ask postmaster@${domain} for a bond`
}

/** To one of our users. Mail that was sent anyway is less urgent than mail that waits. */
export async function notifyNoBond(
  mail: MailContext,
  message: Message,
  to: string,
  waitsUntil?: Seconds,
): Promise<void> {
  const [subject, per] = waitsUntil
    ? ['Your message is waiting for a bond', DAY]
    : ['You have no free bond', 7 * DAY]
  const lines = [
    'A bond shows other providers that your mail is not spam, and you have none free.',
    waitsUntil
      ? `Your message waits for one until ${isoTime(waitsUntil)}, and is then sent without.`
      : 'Your message was sent without one, so it may be held or taken for junk.',
    waysToPay(mail, to),
    'Each bond comes back within two business days, to be used again.',
  ]
  const hours = Math.min(HOURS_AHEAD, waitsUntil ? mail.config.policy.wait_hours : HOURS_AHEAD)
  await send(mail, message, { to, subject, lines, per, readers: 'users', hours })
}

/** To one of our users, whose mail server will send no warning of its own about a copy in the spool. */
export async function notifyRecovering(
  mail: MailContext,
  message: Message,
  to: string,
  { resumesAt, deadline }: Record<'resumesAt' | 'deadline', Seconds>,
): Promise<void> {
  const lines = [
    `${mail.config.domain} is recovering from a fault, and cannot put a bond on mail before`,
    `${isoTime(resumesAt)}. Your message has a recipient whose provider refuses`,
    'mail without one, so their copy waits here and is sent when it has a bond.',
    `If it has none by ${isoTime(deadline)}, it is sent without, and may be refused.`,
    '',
    'You need not send it again. If it is urgent, reach them in another way.',
    'Your later mail may wait too. You get this notice once a day at most.',
  ]
  const subject = 'Your message is delayed'
  await send(mail, message, { to, subject, lines, per: DAY, readers: 'users', hours: HOURS_AHEAD })
}

/** Paragraphs, with an empty line before and after. */
function waysToPay(mail: MailContext, sender: string, when = 'within a week'): string {
  const link = mail.paymentLinks.for(sender)
  const command = `poebond mint '${sender.replaceAll("'", "'\\''")}' --isp ${link}`
  const paragraphs = link
    ? [`Open this link ${when}:`, link, 'Or, if you have poebond:', command]
    : [`${howToPay(mail, sender)}.`]
  return `\n${paragraphs.join('\n\n')}\n`
}

/** Resolves to a time at which to try again, if it should go and cannot. It never throws, as its message has been taken. */
async function send(mail: MailContext, message: Message, notice: Notice): Promise<Seconds | undefined> {
  const { store, clock, log, config } = mail
  if (!mayAnswer(mail, message)) return undefined
  const { to, subject, lines, per, readers } = notice
  const [now, about] = [clock(), { queueId: message.envelope.queueId, to }]
  const postpone = (why: string, until: Seconds): Seconds => {
    log.warn({ ...about, why }, 'notice not sent')
    return until
  }
  const toAddress = { of: ['notice', subject, to], most: 1, per }
  return store
    .transact(`notices/${readers}`, async (transaction) => {
      if (!(await hasRoom(transaction, now, toAddress))) return undefined
      const hour = await firstHourWithRoom(transaction, notice, now, config.spool.notices_per_hour)
      if (hour === undefined)
        return postpone('its share of spool.notices_per_hour is used up', hourOf(now) + HOUR)
      // It is counted only once it is in the spool. After a crash in between, it goes twice.
      const date = Math.max(now, hour)
      if (!(await sendAsPostmaster(mail, { to, subject, date, fields: replyFields(message) }, lines, DAY)))
        return postpone('the spool did not take it', now + RETRY)
      for (const counted of [toAddress, ...countsOf(notice, hour)]) await countOne(transaction, now, counted)
      log.info({ ...about, at: isoTime(date) }, date > now ? 'notice put off' : 'notice sent')
      return undefined
    })
    .catch((error) => postpone(messageOf(error), now + RETRY))
}

function replyFields(message: Message): Record<string, string> {
  const id = /^<[!-~]{1,200}>$/.exec(message.identity())?.[0]
  return { 'Auto-Submitted': 'auto-replied', ...(id && { 'In-Reply-To': id, References: id }) }
}

async function firstHourWithRoom(
  reader: Reader,
  notice: Notice,
  now: Seconds,
  limit: number,
): Promise<Seconds | undefined> {
  for (let hour = hourOf(now); hour < hourOf(now) + notice.hours * HOUR; hour += HOUR) {
    const counts = await Promise.all(countsOf(notice, hour).map((one) => countOf(reader, now, one)))
    const [all = 0, own = 0] = counts.map(({ used }) => used)
    if (isWithinFairLimit(1, { own, all }, limit)) return hour
  }
  return undefined
}

function hourOf(time: Seconds): Seconds {
  return time - (time % HOUR)
}

/** The notices of one hour: all of them, and one party's. Whoever has a domain has any number of addresses in it. */
function countsOf({ readers, to }: Notice, hour: Seconds): Omit<Quota, 'most'>[] {
  const party = readers === 'users' ? mailboxOf(to) : organisationOf(domainOf(to))
  return [[], [party]].map((whose) => ({
    of: ['notices', readers, String(hour), ...whose],
    per: (HOURS_AHEAD + 1) * HOUR,
  }))
}
