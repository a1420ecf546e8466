import { decodeWords } from 'postal-mime'
import { isoTime } from '../../../base/time.ts'
import { asText } from '../../message/addresses.ts'
import { subjectOf } from '../../message/fields.ts'
import { spellingOf } from '../../message/message.ts'
import { submitterOf } from '../answer.ts'
import type { MailContext } from '../context.ts'
import { isReaderOf } from '../edits.ts'
import { matches, newestFirst } from '../users/held.ts'
import { type Copy, isUnpaid, mailboxOfCopy, type UnpaidCopy } from './copy.ts'

// The spool as the operator is shown it.

/** Why an unpaid copy has not gone to its reader's inbox. */
const CAUSES = {
  blocked: 'the recipient has blocked this sender',
  'unproven-friend': 'its sender is trusted, but neither SPF nor DKIM proves that it is from them',
  unproven: 'it is from a stranger whom neither SPF nor DKIM proves, so nobody is asked to pay',
  list: 'it is from a list that the recipient does not trust',
  stranger: 'it is from a stranger who has not paid',
} as const

const STAGES = {
  frozen: 'it waits until its account is unfrozen',
  waiting: 'it waits for a bond',
  ready: 'it waits for the mail server to take it',
}

/** The lists are read as they are now, since the reader may have changed them. */
async function causeOf({ trust }: MailContext, copy: UnpaidCopy): Promise<keyof typeof CAUSES> {
  const { list, proven } = copy.stage
  const recipient = spellingOf(copy.recipient)
  const [ofList, ofSender] = await Promise.all(
    [list, copy.sender].map(
      async (sender) => sender && (await trust.lists.lookUp({ recipient, sender }))?.standing,
    ),
  )
  if (ofList === 'blocked' || ofSender === 'blocked') return 'blocked'
  if (proven || list) return list ? 'list' : 'stranger'
  return ofSender ? 'unproven-friend' : 'unproven'
}

export type CopySummary = Awaited<ReturnType<typeof summaryOf>>

export async function summaryOf(mail: MailContext, copy: Copy) {
  const { id, stage, sender, recipient, arrival, since, lastError } = copy
  const cause = isUnpaid(copy) ? await causeOf(mail, copy) : null
  const isFrozen = submitterOf(arrival) !== undefined && mail.frozen.stops(copy)
  return {
    id,
    state: stage.state,
    sender: sender ?? null,
    recipient,
    queueId: arrival.queueId ?? null,
    since: isoTime(since),
    deadline: 'deadline' in stage && !isFrozen ? isoTime(stage.deadline) : null,
    lastError: lastError ?? null,
    cause,
    isFrozen,
    why: cause
      ? CAUSES[cause]
      : STAGES[isFrozen ? 'frozen' : stage.state === 'waiting' ? 'waiting' : 'ready'],
  }
}

export interface CopySearch {
  /** Words, each of which is part of an address, an id, the sender's name or the subject. */
  readonly text?: string
  /** One of our mailboxes, with its aliases, or an `@domain`. */
  readonly recipient?: string
  readonly limit: number
}

/** The newest copies in any state, and how many the search finds in all. It reads every copy. */
export async function newestCopies(
  mail: MailContext,
  { text = '', recipient, limit }: CopySearch,
): Promise<{ copies: CopySummary[]; count: number }> {
  const words = text
    .toLowerCase()
    .split(/[\s<>"]+/)
    .filter(Boolean)
  let [newest, count] = [[] as Copy[], 0]
  for await (const copy of mail.spool.all()) {
    if ((recipient && !(await isFor(mail, copy, recipient))) || !(await hasWords(mail, copy, words))) continue
    count++
    if (newest.push(copy) > 2 * limit) newest = newest.sort(newestFirst).slice(0, limit)
  }
  const shown = newest.sort(newestFirst).slice(0, limit)
  return { copies: await Promise.all(shown.map((copy) => summaryOf(mail, copy))), count }
}

async function isFor(mail: MailContext, copy: Copy, owner: string): Promise<boolean> {
  if (owner.startsWith('@')) return mailboxOfCopy(copy).endsWith(owner)
  return spellingOf(copy.recipient) === owner || isReaderOf(mail, copy, owner)
}

async function hasWords({ spool }: MailContext, copy: Copy, words: readonly string[]): Promise<boolean> {
  const { id, sender = '', recipient, arrival } = copy
  const known = [sender, spellingOf(recipient), mailboxOfCopy(copy), id, arrival.queueId?.toLowerCase() ?? '']
  const missing = words.filter((word) => !known.some((one) => matches(one, word)))
  if (missing.length === 0) return true
  // It may have left since it was listed.
  const message = await spool.open(copy).catch(() => undefined)
  if (!message) return false
  const from = decodeWords(asText(message.values('From')[0]?.slice(0, 1000) ?? ''))
  const shown = `${from} ${subjectOf(message) ?? ''} ${message.identity()}`.toLowerCase()
  return missing.every((word) => shown.includes(word))
}
