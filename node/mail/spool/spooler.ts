import { messageOf } from '../../../base/fault.ts'
import type { Log } from '../../../base/log.ts'
import { envelopeAddress } from '../../../bonds/address.ts'
import { compose, type Draft } from '../../message/compose.ts'
import type { Mail } from '../../message/fields.ts'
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
  async take(mail: Mail, orders: readonly CopyRequest[]): Promise<boolean> {
    try {
      if (orders.length > 0) await this.#spool.add(this.#marks.withoutForgeries(mail), orders)
      return true
    } catch (error) {
      this.#log.error({ queueId: mail.arrival.queueId, error: messageOf(error) }, 'copies not spooled')
      return false
    }
  }

  async send(draft: Draft): Promise<boolean> {
    const order = {
      recipient: envelopeAddress(draft.to),
      stage: { state: 'ready', fields: [] },
      due: draft.date,
    } as const
    return this.take(await compose(draft), [order])
  }
}
