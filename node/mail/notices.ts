import { messageOf } from '../../base/fault.ts'
import { DAY, HOUR, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import { domainOf, mailboxOf } from '../../bonds/address.ts'
import type { Context } from '../context.ts'
import type { Links } from '../http/links.ts'
import { organisationOf } from '../message/addresses.ts'
import { isAutomatic } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { countOf, countOne, hasRoom, isWithinShare, type Quota } from '../store/quota.ts'
import type { Reader } from '../store/store.ts'
import type { MailConfig } from './settings.ts'
import type { Spooler } from './spool/spooler.ts'

/** A notice that has no held copy to wait with is given a later hour at once, up to this many ahead. */
const HOURS_AHEAD = 24
/** After a fault, or while the spool has no room. */
const RETRY = 5 * MINUTE

interface Notice {
  readonly to: string
  readonly subject: string
  readonly lines: readonly string[]
  /** An address gets one notice with this subject in so long. */
  readonly per: Seconds
  /** Strangers and our own users each have `spool.notices_per_hour`, which parties among them share. */
  readonly readers: 'strangers' | 'users'
  /** In how many hours, from this one on, it may go. */
  readonly hours: number
}

export const FATES = { junk: 'delivered as junk', deliver: 'delivered anyway', discard: 'discarded' }

/** Tells senders how to pay. The caller has made sure that the address is really the sender's. */
export class Notices {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #links: Links
  readonly #spooler: Spooler | undefined
  readonly #takesTickets: boolean

  constructor(
    context: Context,
    config: MailConfig,
    links: Links,
    spooler: Spooler | undefined,
    takesTickets: boolean,
  ) {
    this.#context = context
    this.#config = config
    this.#links = links
    this.#spooler = spooler
    this.#takesTickets = takesTickets
  }

  /** One sentence, for an SMTP reply. */
  howToPay(sender: string): string {
    const link = this.#links.for(sender)
    return link ? `Get a bond at ${link}` : `Ask postmaster@${this.#config.domain} for a bond`
  }

  /** Whether a notice may answer this message at all. */
  mayAnswer(message: Message): boolean {
    return this.#spooler !== undefined && this.#config.spool.notices_per_hour > 0 && !isAutomatic(message)
  }

  /**
   * To an outsider. The link frees all of their held mail, so one notice a day is enough.
   * If it cannot go now, this resolves to the time at which to ask again.
   */
  held(message: Message, to: string, deadline: Seconds): Promise<Seconds | undefined> {
    const { domain, policy } = this.#config
    const lines = [
      `Your message has not been delivered yet. To make spam expensive, ${domain}`,
      'asks senders whom it does not know for a little effort, and no money.',
      ...this.#waysToPay(to),
      'This frees your waiting mail, and covers your later mail too unless a',
      'recipient reports it as spam. If you do nothing, the message will be',
      `${FATES[policy.unpaid]} at ${isoTime(deadline)}.`,
      ...this.#wayByTicket(to),
    ]
    const subject = `Your message to ${domain} is waiting`
    return this.#send(message, { to, subject, lines, per: DAY, readers: 'strangers', hours: 1 })
  }

  /** To an outsider whose mail was refused. Resolves to one sentence for the SMTP reply. */
  async refused(message: Message, to: string): Promise<string> {
    const { domain } = this.#config
    const subject = `Your message to ${domain} was refused`
    const lines = [
      `To make spam expensive, ${domain} asks senders whom it does not know`,
      'for a little effort, and no money.',
      ...this.#waysToPay(to),
      'Then send your message again. If you sent none, you need do nothing.',
    ]
    const notice = { to, subject, lines, per: DAY, readers: 'strangers', hours: HOURS_AHEAD } as const
    const isTold =
      this.#links.for(to) && this.mayAnswer(message) && (await this.#send(message, notice)) === undefined
    return isTold
      ? 'A link at which to get a bond is sent to the address in From, once a day'
      : `Ask postmaster@${domain} for a bond`
  }

  /** To one of our users. Mail that was sent anyway is less urgent than mail that waits. */
  async noBond(message: Message, to: string, waitsUntil: Seconds | undefined): Promise<void> {
    const [subject, per] = waitsUntil
      ? ['Your message is waiting for a bond', DAY]
      : ['You have no free bond', 7 * DAY]
    const lines = [
      'A bond shows other providers that your mail is not spam, and you have none free.',
      waitsUntil
        ? `Your message waits for one until ${isoTime(waitsUntil)}, and is then sent without.`
        : 'Your message was sent without one, so it may be held or taken for junk.',
      ...this.#waysToPay(to),
      'Each bond comes back within two business days, to be used again.',
    ]
    const hours = Math.min(HOURS_AHEAD, waitsUntil ? this.#config.policy.wait_hours : HOURS_AHEAD)
    await this.#send(message, { to, subject, lines, per, readers: 'users', hours })
  }

  #waysToPay(sender: string): string[] {
    const link = this.#links.for(sender)
    if (!link) return ['', `${this.howToPay(sender)}.`, '']
    const quoted = `'${sender.replaceAll("'", "'\\''")}'`
    return [
      '',
      'Open this link within a week:',
      '',
      link,
      '',
      'Or, if you have poebond:',
      '',
      `poebond mint ${quoted} --isp ${link}`,
      '',
    ]
  }

  #wayByTicket(sender: string): string[] {
    const link = this.#takesTickets && this.#links.for(sender)
    return link
      ? ['', 'If you have tickets, each frees one message:', '', `poebond ticket pay ${link} TICKET`]
      : []
  }

  /** Resolves to a time at which to try again, if it should go and cannot. It never throws, as its message has been taken. */
  async #send(message: Message, notice: Notice): Promise<Seconds | undefined> {
    const { store, clock, log } = this.#context
    if (!this.mayAnswer(message)) return undefined
    const { to, subject, per, readers } = notice
    const [now, about] = [clock(), { queueId: message.envelope.queueId, to }]
    const putOff = (why: string, until: Seconds): Seconds => {
      log.warn({ ...about, why }, 'notice not sent')
      return until
    }
    const toAddress = { of: ['notice', subject, to], most: 1, per }
    return store
      .transact(`notices/${readers}`, async (transaction) => {
        if (!(await hasRoom(transaction, now, toAddress))) return undefined
        const hour = await this.#firstHourWithRoom(transaction, notice, now)
        if (hour === undefined)
          return putOff('its share of spool.notices_per_hour is used up', hourOf(now) + HOUR)
        // It is counted only once it is in the spool. After a crash in between, it goes twice.
        const date = Math.max(now, hour)
        if (!(await this.#spool(message, notice, date)))
          return putOff('the spool did not take it', now + RETRY)
        for (const counted of [toAddress, ...countsOf(notice, hour)])
          await countOne(transaction, now, counted)
        log.info({ ...about, at: isoTime(date) }, date > now ? 'notice put off' : 'notice sent')
        return undefined
      })
      .catch((error) => putOff(messageOf(error), now + RETRY))
  }

  async #firstHourWithRoom(reader: Reader, notice: Notice, now: Seconds): Promise<Seconds | undefined> {
    for (let hour = hourOf(now); hour < hourOf(now) + notice.hours * HOUR; hour += HOUR) {
      const counts = await Promise.all(countsOf(notice, hour).map((one) => countOf(reader, now, one)))
      const [all = 0, own = 0] = counts.map(({ used }) => used)
      if (isWithinShare(1, { own, all }, this.#config.spool.notices_per_hour)) return hour
    }
    return undefined
  }

  async #spool(
    message: Message,
    { to, subject, lines }: Notice,
    date: Seconds,
  ): Promise<boolean | undefined> {
    const answered = /^<[!-~]{1,200}>$/.exec(message.identity())?.[0]
    const fields = {
      'Auto-Submitted': 'auto-replied',
      ...(answered && { 'In-Reply-To': answered, References: answered }),
    }
    const from = `postmaster@${this.#config.domain}`
    const content = `${lines.join('\n')}\n`
    return this.#spooler?.send({ from, to, subject, date, fields, type: 'text/plain', content }, date + DAY)
  }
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
