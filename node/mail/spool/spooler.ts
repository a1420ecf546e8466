import { messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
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

  /** Whether the spool has taken them. If not, the caller must leave these recipients in the message. */
  async take(message: Message, requests: readonly CopyRequest[]): Promise<boolean> {
    if (message.overLimit) return false
    try {
      if (requests.length > 0) await this.#spool.add(this.#marks.withoutForgeries(message), requests)
      return true
    } catch (error) {
      this.#log.error({ queueId: message.envelope.queueId, error: messageOf(error) }, 'copies not spooled')
      return false
    }
  }

  async send(draft: Draft): Promise<boolean> {
    const message = await compose(draft)
    return this.take(
      message,
      message.recipients.map((recipient) => ({
        recipient,
        stage: { state: 'ready', fields: [] },
        due: draft.date,
      })),
    )
  }
}
