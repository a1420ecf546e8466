import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR } from '../../../base/time.ts'
import type { Senders } from '../../config/senders.ts'
import type { Context } from '../../context.ts'
import { type Links, USER_LINKS } from '../../http/links.ts'
import { useQuotas } from '../../store/quota.ts'
import { honeypotAt } from '../decide.ts'
import type { MailConfig } from '../settings.ts'
import type { Spooler } from '../spool/spooler.ts'

const FOR_ONE_MAILBOX = { most: 3, per: DAY }

/** Mail servers route on `@`, `%` and `!` in a local part, so such an address may be an outsider's. */
const PLAIN = /^[^@%!\s"\\]+@[^@]+$/

/** Sends users the link to their own page. It goes to that mailbox, and nowhere else. */
export class LinkMail {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #senders: Senders
  readonly #links: Links
  readonly #spooler: Spooler | undefined

  constructor(
    context: Context,
    config: MailConfig,
    senders: Senders,
    links: Links,
    spooler: Spooler | undefined,
  ) {
    this.#context = context
    this.#config = config
    this.#senders = senders
    this.#links = links
    this.#spooler = spooler
  }

  /** Why nothing is sent to this mailbox. It says nothing of whether the mailbox exists. */
  check(mailbox: string): Refusal | undefined {
    if (!this.#spooler || !this.#links.for(mailbox))
      return new Refusal(
        'not-configured',
        `links are not sent by mail here. Ask postmaster@${this.#config.domain} for one`,
      )
    if (!PLAIN.test(mailbox))
      return new Refusal(
        'malformed',
        'links are not sent to an address of that form. Ask the postmaster for one',
      )
    return this.#senders.checkServed(mailbox)
  }

  /** Anyone can ask, for any address. Made-up ones share a quota, which cannot shut out a mailbox that `isInUse`. */
  async sendAsked(mailbox: string, isInUse: boolean): Promise<void> {
    const { store, clock } = this.#context
    const own = { of: ['user link', mailbox], ...FOR_ONE_MAILBOX }
    const shared = { of: ['user links'], most: this.#config.users.links_per_hour, per: HOUR }
    if (!(await useQuotas(store, clock(), isInUse ? [own] : [own, shared]))) return
    await this.send(mailbox, 'Your held mail and senders', [
      'Somebody asked for the link to your page. If it was not you, you need do nothing.',
    ])
  }

  /** These lines, and then the link. Resolves to whether the spool took it. */
  async send(mailbox: string, subject: string, lines: readonly string[]): Promise<boolean> {
    const date = this.#context.clock()
    if (!this.#spooler || this.check(mailbox) || honeypotAt(this.#config, mailbox, date)) return false
    const content = [
      ...lines,
      '',
      'On this page you can release held mail, and trust or block senders:',
      '',
      this.#links.for(mailbox),
      '',
      `The link works for ${USER_LINKS.life / DAY} days, for whoever has it. Do not pass this message on.`,
      '',
    ].join('\n')
    const from = `postmaster@${this.#config.domain}`
    // The mailbox may not exist, and then the mail server will never take this.
    return this.#spooler.send({ from, to: mailbox, subject, date, type: 'text/plain', content }, date + HOUR)
  }
}
