import { messageOf } from '../../../base/fault.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Context } from '../../context.ts'
import { mailDate, spaced } from '../../message/fields.ts'
import type { Envelope, Message } from '../../message/message.ts'
import type { History, Outcome } from '../history/history.ts'
import type { Copy, CopyStage } from './copy.ts'
import type { Spool } from './spool.ts'

const WORKERS = 4
const FIRST_RETRY: Seconds = 15

/** A copy goes on with these fields, waits longer, or is discarded. */
export type Review =
  | { readonly next: 'go'; readonly fields: readonly Field[]; readonly outcomes: readonly Outcome[] }
  | { readonly next: 'wait'; readonly due: Seconds; readonly stage?: CopyStage }
  | { readonly next: 'discard'; readonly outcomes: readonly Outcome[] }

interface Uses {
  readonly spool: Spool
  readonly history: History
  /** Looks again at a copy that is not ready. */
  review(copy: Message, stage: Exclude<CopyStage, { state: 'ready' }>, since: Seconds): Promise<Review>
  /** Our name in the fields that we write. */
  hostOf(envelope: Envelope): string
  /** Gives a copy to the mail server, and resolves to the text of its 250. */
  send(copy: Message, host: string, signal: AbortSignal): Promise<string>
}

/**
 * The copy that a message is, if it comes past the milter as it is being handed back. Its recipient can read
 * the Received field that says so, but by then the lease that it names is over.
 */
export async function copyUnderWay(spool: Spool, message: Message): Promise<Copy | undefined> {
  for (const value of message.recipients.length === 1 ? message.values('Received').slice(0, 3) : []) {
    const [, id = '', lease] = /\(poebond\)\s+id\s+([0-9a-f]{32});[^(]{0,60}\((\w+)\)/.exec(value) ?? []
    // If the store cannot say, it could not take a copy either.
    const copy = await spool.get(id).catch(() => undefined)
    if (copy && copy.lease === lease && copy.work !== 'none' && copy.recipient === message.recipients[0])
      return copy
  }
  return undefined
}

/** Works through the copies that are due, and hands those that are ready back to the mail server. */
export class Forwarder {
  readonly #context: Context
  readonly #uses: Uses

  constructor(context: Context, uses: Uses) {
    this.#context = context
    this.#uses = uses
  }

  async run(signal: AbortSignal): Promise<void> {
    const { spool } = this.#uses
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
    const { clock, log } = this.#context
    const { spool, history } = this.#uses
    const { id, stage, recipient } = copy
    const message = await spool.open(copy)
    if (stage.state === 'ready') return this.#handBack(copy, message, stage.fields, signal)
    const review = await this.#uses.review(message, stage, copy.since)
    if (review.next === 'wait') return spool.settle(copy, { due: review.due, stage: review.stage ?? stage })
    if (review.next === 'discard' && !(await spool.discard(copy))) return
    await history.note('spool', message, review.outcomes)
    if (review.next === 'go')
      return spool.settle(copy, { stage: { state: 'ready', fields: review.fields }, due: clock() })
    log.info({ copy: id, recipient }, 'unpaid copy discarded')
  }

  async #handBack(
    { id, recipient, lease }: Copy,
    message: Message,
    fields: readonly Field[],
    signal: AbortSignal,
  ): Promise<void> {
    const { clock, log } = this.#context
    const { spool, history, hostOf, send } = this.#uses
    const host = hostOf(message.envelope)
    const received = {
      name: 'Received',
      value: `by ${host} (poebond) id ${id};\n\t${mailDate(clock())} (${lease})`,
    }
    const text = await send(message.with([received, ...fields].map(spaced)), host, signal)
    await spool.remove(id, 'delivered')
    log.info({ queueId: message.envelope.queueId, recipient, reply: text }, 'copy handed back')
    const queueId = /queued as (\w+)/.exec(text)?.[1]
    await history.note('spool', message.to([recipient], { queueId }), [
      { recipient, action: 'handed-back', why: `the mail server said: ${text}` },
    ])
  }

  /** Even a permanent refusal is tried again. We have said 250 for this mail, and only the operator may drop it. */
  async #putOff(copy: Copy, error: unknown): Promise<void> {
    const { id, recipient, failures, stage } = copy
    const [context, { spool }] = [this.#context, this.#uses]
    const lastError = messageOf(error)
    if (stage.state === 'ready' && stage.expires !== undefined && stage.expires <= context.clock()) {
      context.log.info({ recipient, error: lastError }, 'mail of our own given up')
      return spool.remove(id, 'dropped')
    }
    context.log.warn(
      { copy: id, recipient, error: lastError },
      'copy not handed back, and will be tried again',
    )
    const due = context.clock() + Math.min(HOUR, FIRST_RETRY * 2 ** failures)
    await spool.settle(copy, { due, failures: failures + 1, lastError })
  }
}
