import { DAY, type Seconds } from '../../../base/time.ts'
import { hashed, type Transaction, table } from '../../store/store.ts'

/** Without a limit, one payment would send a message to its recipient any number of times. */
export const FREE_RETRIES = 10
/** As long as a mail server keeps trying (RFC 5321 section 4.5.4.1). */
const RETRY_TIME = 5 * DAY
/** Of one message that goes out in many submissions, the latest recipients are kept. */
const REMEMBERED = 2000

const messages = table<{ until: Seconds; left: [recipient: string, retries: number][] }>('stream-retry')

/** One account's message, to the letter. */
export interface Exact {
  readonly account: string
  readonly name: string
  readonly digest: string
}

/** For whom a message has been paid, and how often it may go to each again. The account's lock guards it. */
export interface Retries {
  covers(recipient: string): boolean
  hasRetried(recipient: string): boolean
  noteSent(recipients: readonly string[]): void
  forget(recipients: readonly string[]): void
}

export async function retriesOf(transaction: Transaction, message: Exact, now: Seconds): Promise<Retries> {
  const key = hashed(message.account, message.name, message.digest)
  const found = await transaction.get(messages, key)
  const current = found && now < found.until ? found : { until: now + RETRY_TIME, left: [] }
  const { until } = current
  const left = new Map(current.left)
  const save = (): void =>
    transaction.put(messages, key, { until, left: [...left].slice(-REMEMBERED) }, until)
  return {
    covers: (recipient) => Boolean(left.get(recipient)),
    hasRetried: (recipient) => (left.get(recipient) ?? FREE_RETRIES) < FREE_RETRIES,
    noteSent(recipients) {
      for (const recipient of recipients) left.set(recipient, (left.get(recipient) || FREE_RETRIES + 1) - 1)
      save()
    },
    forget(recipients) {
      for (const recipient of recipients) left.delete(recipient)
      save()
    },
  }
}
