import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { spellingOf } from '../../message/message.ts'
import type { History } from '../history/history.ts'
import { type HeldCopy, isHeld } from '../spool/copy.ts'
import { subjectOf } from '../spool/header-text.ts'
import type { Spool } from '../spool/spool.ts'
import type { TrustLists } from '../trust/lists.ts'

/** A flood must not make a page slow, so only so many copies are looked at. */
const MAX_SCANNED = 5000
const MAX_SUBJECT = 120

/** A held message, as its reader is shown it. */
export interface HeldForReader {
  readonly id: string
  readonly sender: string | undefined
  readonly isProven: boolean
  /** What "always allow" and "block" are said of: its list if that is proven, or else its sender. */
  readonly party: string | undefined
  readonly subject: string
  readonly since: Seconds
  readonly deadline: Seconds
}

const GONE = new Refusal('unknown-copy', 'that message is no longer waiting')

/** The mail that is held for each mailbox. One mailbox can reach no other's. */
export class HeldMail {
  readonly #spool: Spool
  readonly #lists: TrustLists
  readonly #history: History

  constructor(spool: Spool, lists: TrustLists, history: History) {
    this.#spool = spool
    this.#lists = lists
    this.#history = history
  }

  /** The newest first, of those whose sender or list has `search` in it. Blocked senders' mail waits unseen. */
  async newest(
    mailbox: string,
    most: number,
    search = '',
  ): Promise<{ shown: HeldForReader[]; count: number }> {
    const found: HeldCopy[] = []
    let scanned = 0
    for await (const copy of this.#spool.heldFor(mailbox)) {
      const parties = [copy.sender, copy.stage.list].flatMap((one) => one ?? [])
      if (!parties.join().includes(search)) continue
      const entries = await Promise.all(
        parties.map((sender) => this.#lists.lookUp({ recipient: spellingOf(copy.recipient), sender })),
      )
      if (!entries.some((entry) => entry?.standing === 'blocked')) found.push(copy)
      if (++scanned === MAX_SCANNED) break
    }
    found.sort((a, b) => b.since - a.since)
    return {
      shown: await Promise.all(found.slice(0, most).map((copy) => this.#shown(copy))),
      count: found.length,
    }
  }

  async hasAny(mailbox: string): Promise<boolean> {
    return !(await this.#spool.heldFor(mailbox).next()).done
  }

  async find(mailbox: string, id: string): Promise<HeldForReader | Refusal> {
    const copy = await this.#theirs(mailbox, id)
    return copy ? this.#shown(copy) : GONE
  }

  async release(mailbox: string, id: string): Promise<Refusal | undefined> {
    const copy = await this.#theirs(mailbox, id)
    if (!copy) return GONE
    await this.#history.note('spool', await this.#spool.open(copy), [
      { recipient: copy.recipient, action: 'release', why: 'the recipient released it' },
    ])
    await this.#spool.wake(id, true)
    return undefined
  }

  async #theirs(mailbox: string, id: string): Promise<HeldCopy | undefined> {
    const copy = await this.#spool.get(id)
    return copy && isHeld(copy) && mailboxOf(spellingOf(copy.recipient)) === mailbox ? copy : undefined
  }

  async #shown(copy: HeldCopy): Promise<HeldForReader> {
    const { id, sender, since, stage } = copy
    // It may have left since it was listed.
    const subject = await this.#spool.open(copy).then(subjectOf, () => '')
    return {
      id,
      sender,
      since,
      deadline: stage.deadline,
      isProven: stage.proven,
      party: stage.list ?? sender,
      subject: oneLine(subject ?? '', MAX_SUBJECT) || '(no subject)',
    }
  }
}

/** A stranger's text, which can then neither begin a line of its own nor turn ours round. */
export function oneLine(text: string, most: number): string {
  const characters = [
    ...text
      .slice(0, 20 * most)
      .replace(/[\s\p{Cc}\p{Bidi_Control}]+/gu, ' ')
      .trim(),
  ]
  return characters.length > most ? `${characters.slice(0, most - 1).join('')}…` : characters.join('')
}

/** Such as "5 Mar, 09:30 UTC". */
export function shortTime(time: Seconds): string {
  return new Date(time * 1000).toUTCString().replace(/^\w+, 0?(\d+ \w+) \d+ (\d+:\d+).*/, '$1, $2 UTC')
}
