import { messageOf } from '../../base/fault.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { mailboxOf } from '../config/mailbox.ts'
import type { Face } from '../http/site.ts'
import { organisationOf } from '../message/addresses.ts'
import { isAutomatic } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { countOf, countOne, hasRoom, isWithinFairLimit, type Quota } from '../store/quota.ts'
import type { Reader } from '../store/store.ts'
import type { MailContext } from './context.ts'
import { sendAsPostmaster } from './spool/intake.ts'

// Whether and when a notice goes.

/** A notice that has no held copy to wait with is scheduled at once for a later hour, up to this many ahead. */
export const HOURS_AHEAD = 24
/** After a fault, or while the spool has no room. */
const RETRY = 5 * MINUTE

interface Notice {
  readonly to: string
  readonly face: Face
  readonly subject: string
  readonly paragraphs: readonly string[]
  /** An address gets one notice of this kind in so long. */
  readonly kind: string
  readonly per: Seconds
  /** Strangers and our own users each have a quota of `spool.notices_per_hour`. */
  readonly readers: 'strangers' | 'users'
  /** In how many hours, from this one on, it may go. */
  readonly hours: number
}

/** Whether a notice may answer this message at all. */
export function mayAnswer({ isSpoolOn, config }: MailContext, message: Message): boolean {
  return isSpoolOn && config.spool.notices_per_hour > 0 && !isAutomatic(message)
}

/** Resolves to a time at which to try again, if it should go and cannot. It never throws, as its message has been taken. */
export async function sendNotice(
  mail: MailContext,
  message: Message,
  notice: Notice,
): Promise<Seconds | undefined> {
  const { store, clock, log, config } = mail
  if (!mayAnswer(mail, message)) return undefined
  const { to, face, subject, paragraphs, kind, per, readers } = notice
  const [now, about] = [clock(), { queueId: message.envelope.queueId, to }]
  const postpone = (why: string, until: Seconds): Seconds => {
    log.warn({ ...about, why }, 'notice not sent')
    return until
  }
  const toAddress = { of: ['notice', kind, to], most: 1, per }
  return store
    .transact(`notices/${readers}`, async (transaction) => {
      if (!(await hasRoom(transaction, now, toAddress))) return undefined
      const hour = await firstHourWithRoom(transaction, notice, now, config.spool.notices_per_hour)
      if (hour === undefined)
        return postpone('its share of spool.notices_per_hour is used up', hourOf(now) + HOUR)
      // It is counted only once it is in the spool. After a crash in between, it goes twice.
      const date = Math.max(now, hour)
      const header = { to, face, subject, date, fields: replyFields(message) }
      if (!(await sendAsPostmaster(mail, header, [paragraphs.join('\n\n')], DAY)))
        return postpone('the spool did not take it', now + RETRY)
      for (const counted of [toAddress, ...countsOf(notice, hour)]) await countOne(transaction, now, counted)
      log.info({ ...about, at: isoTime(date) }, date > now ? 'notice put off' : 'notice sent')
      const why = `a notice was written to ${to}: ${subject}`
      await mail.history.note('spool', message, [{ recipient: '', action: 'notice', why }], transaction)
      return undefined
    })
    .catch((error) => postpone(messageOf(error), now + RETRY))
}

/** The id puts the notice beside its message in the sender's mail program. It is the only text of theirs that goes back. */
function replyFields(message: Message): Record<string, string> {
  const id = /^<(?!.*:\/\/)[!-;=?-~]{1,200}>$/.exec(message.identity())?.[0]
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
