import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import type { Context } from '../../context.ts'
import { spellingOf } from '../../message/message.ts'
import { hashed, table } from '../../store/store.ts'
import { inTurn } from '../../store/turn.ts'
import type { MailConfig } from '../settings.ts'
import { isHeld } from '../spool/copy.ts'
import type { Spool } from '../spool/spool.ts'
import { type HeldForReader, type HeldMail, oneLine, shortTime } from './held.ts'
import type { LinkMail } from './link-mail.ts'

/** By mailbox. `isWanted` is absent until its user has chosen. */
const digests = table<{ isWanted?: boolean; sentAt?: Seconds }>('digest')

const MAX_LISTED = 50

/** Tells each user who wants it what is waiting: at most once a day, and only if something is new. */
export class Digests {
  readonly #context: Context
  readonly #config: MailConfig
  readonly #spool: Spool
  readonly #held: HeldMail
  readonly #mail: LinkMail

  constructor(context: Context, config: MailConfig, spool: Spool, held: HeldMail, mail: LinkMail) {
    this.#context = context
    this.#config = config
    this.#spool = spool
    this.#held = held
    this.#mail = mail
  }

  async isWantedBy(mailbox: string): Promise<boolean> {
    return (await this.#context.store.get(digests, hashed(mailbox)))?.isWanted ?? this.#config.users.digest
  }

  choose(mailbox: string, isWanted: boolean): Promise<void> {
    return this.#note(mailbox, { isWanted })
  }

  sendDue(signal?: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    return inTurn(store, 'digests', { now: clock(), longest: HOUR }, async () => {
      const mailboxes = new Set<string>()
      for await (const copy of this.#spool.all())
        if (isHeld(copy)) mailboxes.add(mailboxOf(spellingOf(copy.recipient)))
      for (const mailbox of mailboxes)
        if (!signal?.aborted && (await this.isWantedBy(mailbox))) await this.#sendIfDue(mailbox)
    })
  }

  async #sendIfDue(mailbox: string): Promise<void> {
    const now = this.#context.clock()
    const { sentAt = 0 } = (await this.#context.store.get(digests, hashed(mailbox))) ?? {}
    if (Math.abs(now - sentAt) < DAY) return
    const { shown, count } = await this.#held.newest(mailbox, MAX_LISTED)
    if (!shown.some(({ since }) => since >= sentAt || sentAt > now)) return
    const subject = `${count === 1 ? '1 message is' : `${count} messages are`} waiting for you`
    const lines = [
      'This mail is from senders whom you do not know, and has paid no postage.',
      'Senders and subjects are as they wrote them.',
      ...shown.flatMap(entryOf),
      ...(count > shown.length ? ['', `There are ${count - shown.length} more.`] : []),
    ]
    if (await this.#mail.send(mailbox, subject, lines)) await this.#note(mailbox, { sentAt: now })
  }

  #note(mailbox: string, change: { isWanted?: boolean; sentAt?: Seconds }): Promise<void> {
    const { store, clock } = this.#context
    const key = hashed(mailbox)
    return store.transact(`digest/${key}`, async (transaction) => {
      const noted = { ...(await transaction.get(digests, key)), ...change }
      // With a catch-all, strangers choose the mailboxes. No mail is held for as long as this.
      transaction.put(digests, key, noted, noted.isWanted === undefined ? clock() + 31 * DAY : undefined)
    })
  }
}

/** The only link in the postmaster's mail must be ours, so a stranger's is broken. */
function inert(text: string): string {
  return text.replace(/:(?=\/\/)|(?<=\bwww)\.|\.(?=[\p{L}\d-]+\/)/giu, '[$&]')
}

function entryOf({ sender = '(no sender)', isProven, subject, deadline }: HeldForReader): string[] {
  return [
    '',
    `  From:    ${inert(oneLine(sender, 100))}${isProven ? '' : ' (not proven)'}`,
    `  Subject: ${inert(subject)}`,
    `  Until:   ${shortTime(deadline)}`,
  ]
}
