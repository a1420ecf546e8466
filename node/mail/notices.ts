import { messageOf } from '../../base/fault.ts'
import { DAY, HOUR, isoTime, type Seconds } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import type { Context } from '../context.ts'
import type { Links } from '../http/links.ts'
import { isAutomatic } from '../message/fields.ts'
import type { Message } from '../message/message.ts'
import { useQuotas } from '../store/quota.ts'
import type { MailConfig } from './settings.ts'
import type { Spooler } from './spool/spooler.ts'

/** Whoever has a domain has any number of addresses in it. */
const DAILY_FOR_A_DOMAIN = 200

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

  /** To an outsider. The link frees all of their held mail, so one notice a day is enough. */
  held(message: Message, sender: string, deadline: Seconds): Promise<void> {
    const { domain, policy } = this.#config
    return this.#send(message, sender, DAY, `Your message to ${domain} is waiting`, [
      `Your message has not been delivered yet. To make spam expensive, ${domain}`,
      'asks senders whom it does not know for a little effort, and no money.',
      ...this.#waysToPay(sender),
      'This frees your waiting mail, and covers your later mail too unless a',
      'recipient reports it as spam. If you do nothing, the message will be',
      `${FATES[policy.unpaid]} at ${isoTime(deadline)}.`,
      ...this.#wayByTicket(sender),
    ])
  }

  /** To an outsider whose mail was refused. Resolves to one sentence for the SMTP reply. */
  async refused(message: Message, sender: string): Promise<string> {
    const { domain } = this.#config
    if (!this.#spooler || !this.#links.for(sender) || isAutomatic(message))
      return `Ask postmaster@${domain} for a bond`
    await this.#send(message, sender, DAY, `Your message to ${domain} was refused`, [
      `To make spam expensive, ${domain} asks senders whom it does not know`,
      'for a little effort, and no money.',
      ...this.#waysToPay(sender),
      'Then send your message again. If you sent none, you need do nothing.',
    ])
    return 'A link at which to get a bond is sent to the address in From, once a day'
  }

  /** To one of our users. Mail that was sent anyway is less urgent than mail that waits. */
  noBond(message: Message, sender: string, waitsUntil: Seconds | undefined): Promise<void> {
    const [subject, per] = waitsUntil
      ? ['Your message is waiting for a bond', DAY]
      : ['You have no free bond', 7 * DAY]
    return this.#send(message, sender, per, subject, [
      'A bond shows other providers that your mail is not spam, and you have none free.',
      waitsUntil
        ? `Your message waits for one until ${isoTime(waitsUntil)}, and is then sent without.`
        : 'Your message was sent without one, so it may be held or taken for junk.',
      ...this.#waysToPay(sender),
      'Each bond comes back within two business days, to be used again.',
    ])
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

  /** Never throws, since the message that it is about has been taken. */
  #send(
    message: Message,
    to: string,
    per: Seconds,
    subject: string,
    lines: readonly string[],
  ): Promise<void> {
    return this.#sendIfAllowed(message, to, per, subject, lines).catch((error) =>
      this.#context.log.warn({ to, error: messageOf(error) }, 'notice not sent'),
    )
  }

  async #sendIfAllowed(
    message: Message,
    to: string,
    per: Seconds,
    subject: string,
    lines: readonly string[],
  ): Promise<void> {
    const { store, clock, log } = this.#context
    const { domain, spool } = this.#config
    if (!this.#spooler || isAutomatic(message)) return
    const isAllowed = await useQuotas(store, clock(), [
      { of: ['notice', subject, to], most: 1, per },
      { of: ['notices', domainOf(to)], most: DAILY_FOR_A_DOMAIN, per: DAY },
      { of: ['notices'], most: spool.notices_per_hour, per: HOUR },
    ])
    if (!isAllowed) return
    const answered = /^<[!-~]{1,200}>$/.exec(message.identity())?.[0]
    const isSent = await this.#spooler.send({
      from: `postmaster@${domain}`,
      to,
      subject,
      date: clock(),
      fields: {
        'Auto-Submitted': 'auto-replied',
        ...(answered && { 'In-Reply-To': answered, References: answered }),
      },
      type: 'text/plain',
      content: `${lines.join('\n')}\n`,
    })
    if (isSent) log.info({ queueId: message.envelope.queueId, to }, 'notice sent')
  }
}
