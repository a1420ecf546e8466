import { messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import type { Seconds } from '../../../base/time.ts'
import { compose, type Draft } from '../../message/compose.ts'
import type { Message } from '../../message/message.ts'
import type { Marks } from '../marks.ts'
import type { CopyRequest } from './copy.ts'
import type { Spool } from './spool.ts'

/** The way into the spool, for copies and for mail of our own. */
export class Spooler {
  readonly #spool: Spool
  readonly #marks: Marks
  readonly #log: Log

  constructor(spool: Spool, marks: Marks, log: Log) {
    this.#spool = spool
    this.#marks = marks
    this.#log = log
  }

  /**
   * The ids of the new copies, or nothing if the spool could not take them. `arrived` is the message before
   * any filter rewrote it, which is what its postage signs.
   */
  async take(
    message: Message,
    requests: readonly CopyRequest[],
    arrived = message,
  ): Promise<string[] | undefined> {
    if (message.overLimit) return undefined
    try {
      return requests.length > 0
        ? await this.#spool.add(this.#marks.without(message, ['ours']), requests, arrived)
        : []
    } catch (error) {
      this.#log.error({ queueId: message.envelope.queueId, error: messageOf(error) }, 'copies not spooled')
      return undefined
    }
  }

  async send(draft: Draft, expires?: Seconds): Promise<boolean> {
    const message = await compose(draft)
    const requests = message.recipients.map(
      (recipient): CopyRequest => ({
        recipient,
        stage: { state: 'ready', fields: [], expires },
        due: draft.date,
      }),
    )
    return (await this.take(message, requests)) !== undefined
  }
}
