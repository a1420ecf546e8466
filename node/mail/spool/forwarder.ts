import { messageOf } from '../../../base/fault.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Endpoint } from '../../config/endpoint.ts'
import { bytesOf, type Mail, mailDate, spaced } from '../../message/fields.ts'
import type { Message } from '../../message/message.ts'
import { SmtpClient } from '../../mta/smtp-client.ts'
import type { Parts } from '../outbound-limit.ts'
import type { Copy } from './copy.ts'
import { reviewHeld, reviewWaiting } from './review.ts'

const WORKERS = 4
const FIRST_RETRY: Seconds = 15

/** The ids in the Received fields that copies get on leaving the spool. Only the latest few can be current. */
export function copyIdsIn(message: Message): string[] {
  const ids = message
    .values('Received')
    .flatMap((value) => /\(poebond\)\s+id\s+([0-9a-f]{32});/.exec(value)?.[1] ?? [])
  return ids.slice(0, 3)
}

/** Works through the copies that are due, and hands those that are ready back to the mail server. */
export class Forwarder {
  readonly #parts: Parts
  readonly #server: Endpoint

  constructor(parts: Parts, server: Endpoint) {
    this.#parts = parts
    this.#server = server
  }

  async run(signal: AbortSignal): Promise<void> {
    const { spool } = this.#parts
    const work = async (): Promise<void> => {
      while (!signal.aborted) {
        const copy = await spool.takeDue()
        if (!copy) return
        await spool
          .keepLeased(copy, () => this.#advance(copy, signal))
          .catch((error) => this.#putOff(copy, error))
      }
    }
    const ended = await Promise.allSettled(Array.from({ length: WORKERS }, work))
    for (const one of ended) if (one.status === 'rejected') throw one.reason
    await spool.contents.tidy()
  }

  async #advance(copy: Copy, signal: AbortSignal): Promise<void> {
    const { context, spool, history } = this.#parts
    const { id, stage, recipient } = copy
    const mail = await spool.open(copy)
    if (stage.state === 'ready') return this.#handBack(copy, mail, stage.fields, signal)
    const passing = { ...mail, recipients: [recipient] }
    const review = await (stage.state === 'held'
      ? reviewHeld(this.#parts, passing, stage)
      : reviewWaiting(this.#parts, passing, stage))
    if (review.next === 'wait') return spool.settle(copy, { due: review.due })
    if (review.next === 'discard' && !(await spool.discard(copy))) return
    history.note('spool', mail, review.outcomes)
    if (review.next === 'go') return spool.settle(copy, { stage: review.stage, due: context.clock() })
    context.log.info({ copy: id, recipient }, 'unpaid copy discarded')
  }

  async #handBack(
    { id, recipient }: Copy,
    mail: Mail,
    fields: readonly Field[],
    signal: AbortSignal,
  ): Promise<void> {
    const { context, spool, history, marks } = this.#parts
    const { arrival, message, body } = mail
    const name = marks.name(arrival)
    const received = {
      name: 'Received',
      value: `by ${name} (poebond) id ${id};\n\t${mailDate(context.clock())}`,
    }
    const bytes = bytesOf([...[received, ...fields].map(spaced), ...message.fields], body)
    const client = new SmtpClient(this.#server, signal)
    try {
      await client.greet(name, arrival)
      const { text } = await client.send(arrival.returnPath ?? '', [recipient], bytes)
      await spool.remove(id, 'delivered')
      context.log.info({ queueId: arrival.queueId, recipient, reply: text }, 'copy handed back')
      const queueId = /queued as (\w+)/.exec(text)?.[1]
      history.note('spool', { arrival: { queueId }, message }, [
        { recipient, action: 'handed-back', why: `the mail server said: ${text}` },
      ])
    } finally {
      client.close()
    }
  }

  /** Even a permanent refusal is tried again. We have said 250 for this mail, and only the operator may drop it. */
  async #putOff(copy: Copy, error: unknown): Promise<void> {
    const { id, recipient, failures } = copy
    const { context, spool } = this.#parts
    const lastError = messageOf(error)
    context.log.warn(
      { copy: id, recipient, error: lastError },
      'copy not handed back, and will be tried again',
    )
    const due = context.clock() + Math.min(HOUR, FIRST_RETRY * 2 ** failures)
    await spool.settle(copy, { due, failures: failures + 1, lastError })
  }
}
