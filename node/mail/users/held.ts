import type { Seconds } from '../../../base/time.ts'
import { subjectOf } from '../../message/fields.ts'
import { spellingOf } from '../../message/message.ts'
import type { MailContext } from '../context.ts'
import { unpaidFor } from '../edits.ts'
import { mailboxOfCopy, type UnpaidCopy } from '../spool/copy.ts'

/** A flood must not make a page slow, so only so many copies are looked at. */
const MAX_SCANNED = 5000
const MAX_SUBJECT = 120

/** A held message, as its reader is shown it. */
export interface HeldMessage {
  readonly id: string
  readonly sender: string | undefined
  readonly isProven: boolean
  /** The alias that it was sent to, if it was. */
  readonly alias: string | undefined
  /** The mailing list that it is proven to be from. "Trust" and "Block" then apply to that, and not to its sender. */
  readonly list: string | undefined
  readonly subject: string
  readonly since: Seconds
  readonly deadline: Seconds
}

/** The newest first, of those whose sender or list has `search` in it. Blocked senders' mail is not shown. */
export async function newestHeld(
  mail: MailContext,
  mailbox: string,
  most: number,
  search = '',
): Promise<{ shown: HeldMessage[]; count: number }> {
  const { spool, trust } = mail
  const found: UnpaidCopy[] = []
  let scanned = 0
  for await (const copy of unpaidFor(mail, mailbox)) {
    // Its reader has that in Junk.
    if (copy.stage.state === 'junked') continue
    const parties = [copy.sender, copy.stage.list].flatMap((one) => one ?? [])
    if (!parties.join().includes(search)) continue
    const recipient = mailboxOfCopy(copy) === mailbox ? spellingOf(copy.recipient) : mailbox
    const entries = await Promise.all(parties.map((sender) => trust.lists.lookUp({ recipient, sender })))
    if (!entries.some((entry) => entry?.standing === 'blocked')) found.push(copy)
    if (++scanned === MAX_SCANNED) break
  }
  const newest = found.sort((a, b) => b.since - a.since).slice(0, most)
  const shown = newest.map(async (copy): Promise<HeldMessage> => {
    const { id, sender, since, stage } = copy
    // It may have left since it was listed.
    const written = await spool.open(copy).then(subjectOf, () => '')
    const subject = oneLine(written ?? '', MAX_SUBJECT) || '(no subject)'
    const alias = mailboxOfCopy(copy) === mailbox ? undefined : mailboxOfCopy(copy)
    return {
      id,
      sender,
      since,
      subject,
      alias,
      deadline: stage.deadline,
      isProven: stage.proven,
      list: stage.list,
    }
  })
  return { shown: await Promise.all(shown), count: found.length }
}

/** A stranger's text, made unable to begin a line of its own or to reverse the direction of ours. */
export function oneLine(text: string, most: number): string {
  const spaced = text.slice(0, 20 * most).replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ')
  const characters = [...spaced.trim()]
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : characters.join('')
}
