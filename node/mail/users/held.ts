import type { Seconds } from '../../../base/time.ts'
import { readable } from '../../http/site.ts'
import { subjectOf } from '../../message/fields.ts'
import { type Message, spellingOf } from '../../message/message.ts'
import type { MailContext } from '../context.ts'
import { unpaidFor } from '../edits.ts'
import { mailboxOfCopy, type UnpaidCopy } from '../spool/copy.ts'
import { oneLine } from './stranger-text.ts'

const MAX_SUBJECT = 120

/** Where a row is in a list that has the newest first. */
export interface Position {
  readonly id: string
  readonly since: Seconds
}

export const newestFirst = (a: Position, b: Position): number =>
  b.since - a.since || Number(a.id > b.id) - Number(a.id < b.id)

/** A held message, as its reader is shown it. */
export interface HeldMessage extends Position {
  readonly sender: string | undefined
  readonly isProven: boolean
  /** The alias that it was sent to, if it was. */
  readonly alias: string | undefined
  /** The mailing list that it is proven to be from. "Trust" and "Block" then apply to that, and not to its sender. */
  readonly list: string | undefined
  /** It may be empty. */
  readonly subject: string
  readonly deadline: Seconds
}

export interface Held {
  readonly shown: readonly HeldMessage[]
  /** Of all that wait, and of those that the search finds. */
  readonly count: number
  readonly found: number
}

/** A domain is found by either of its spellings. */
export function matches(party: string, search: string): boolean {
  return party.includes(search) || readable(party).includes(search)
}

export function shownSubject(message: Message): string {
  return oneLine(subjectOf(message) ?? '', MAX_SUBJECT)
}

/** The newest first, of those whose sender or list has `search` in it. Blocked mail is neither shown nor counted. */
export async function newestHeld(
  mail: MailContext,
  mailbox: string,
  most: number,
  search = '',
): Promise<Held> {
  const { lists } = mail.trust

  const forged = new Set((await lists.forgedFor(mailbox)).map(({ sender }) => sender))
  // A flood from one sender costs one look-up.
  const known = new Map<string, boolean>()
  async function isBlocked(recipient: string, sender: string): Promise<boolean> {
    const key = `${recipient} ${sender}`
    const answer = known.get(key) ?? (await lists.lookUp({ recipient, sender }))?.standing === 'blocked'
    known.set(key, answer)
    return answer
  }

  let newest: UnpaidCopy[] = []
  let [count, found] = [0, 0]
  for await (const copy of unpaidFor(mail, mailbox)) {
    const { sender, stage } = copy
    // Its reader has that in Junk.
    if (stage.state === 'junked' || (!stage.proven && sender && forged.has(sender))) continue
    const parties = [sender, stage.list].flatMap((one) => one ?? [])
    const recipient = mailboxOfCopy(copy) === mailbox ? spellingOf(copy.recipient) : mailbox
    if ((await Promise.all(parties.map((one) => isBlocked(recipient, one)))).includes(true)) continue
    count++
    if (search && !parties.some((one) => matches(one, search))) continue
    found++
    if (newest.push(copy) > 2 * most) newest = newest.sort(newestFirst).slice(0, most)
  }
  const shown = newest
    .sort(newestFirst)
    .slice(0, most)
    .map(async (copy): Promise<HeldMessage> => {
      const { id, sender, since, stage } = copy
      // It may have left since it was listed.
      const subject = await mail.spool.open(copy).then(shownSubject, () => '')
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
  return { shown: await Promise.all(shown), count, found }
}
