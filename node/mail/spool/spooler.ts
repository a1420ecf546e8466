import type { Log } from '../../../base/log.ts'
import type { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { compose, type Draft } from '../../message/compose.ts'
import type { Message } from '../../message/message.ts'
import { asRefusal } from '../../postage/postage.ts'
import type { Joint } from '../../store/joint.ts'
import type { Marks } from '../marks.ts'
import type { CopyRequest, Spooled } from './copy.ts'
import type { Spool } from './spool.ts'

/** The way into the spool, for copies and for mail of our own. */
export class Spooler {
  readonly #spool: Spool
  readonly #marks: Marks
  readonly #log: Log
  readonly #refused: (refusal: Refusal) => void

  constructor(spool: Spool, marks: Marks, log: Log, refused: (refusal: Refusal) => void) {
    this.#spool = spool
    this.#marks = marks
    this.#log = log
    this.#refused = refused
  }

  /** It never throws. `arrived` is the message before any filter rewrote it, which is what its postage signs. */
  async take(
    message: Message,
    requests: readonly CopyRequest[],
    arrived = message,
    joint?: Joint,
  ): Promise<Spooled> {
    const none = (refusal?: Refusal): Spooled => ({ taken: [], ids: [], refusal })
    if (requests.length === 0) return none()
    if (message.overLimit) return none(message.overLimit)
    const spooled = await this.#spool
      .add(this.#marks.without(message, ['ours']), requests, arrived, joint)
      .catch((error) => none(asRefusal(error)))
    if (spooled.refusal) {
      this.#log.error(
        { queueId: message.envelope.queueId, error: spooled.refusal.detail },
        'copies not spooled',
      )
      this.#refused(spooled.refusal)
    }
    return spooled
  }

  /** It leaves at its date, and is given up if the mail server has not taken it when it `expires`. */
  async send(draft: Draft, expires?: Seconds): Promise<boolean> {
    const message = await compose(draft)
    const requests = message.recipients.map(
      (recipient): CopyRequest => ({
        recipient,
        stage: { state: 'ready', fields: [], expires },
        due: draft.date,
      }),
    )
    return !(await this.take(message, requests)).refusal
  }
}
