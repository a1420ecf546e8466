import { setMaxListeners } from 'node:events'
import { FairQueue } from '../../../base/fair-queue.ts'
import { messageOf } from '../../../base/fault.ts'
import type { Pacer } from '../../../base/pacer.ts'
import { HOUR, type Seconds } from '../../../base/time.ts'
import { domainOf } from '../../../bonds/address.ts'
import type { Field } from '../../../bonds/digest.ts'
import type { Context } from '../../context.ts'
import { mailDate, spaced } from '../../message/fields.ts'
import type { Envelope, Message } from '../../message/message.ts'
import { submitterOf } from '../answer.ts'
import type { History, Outcome } from '../history/history.ts'
import type { Copy, CopyStage } from './copy.ts'
import type { Spool } from './spool.ts'

/**
 * Copies that are due wait in lanes that share no workers, and within a lane parties take turns. Reinjection takes one of
 * the mail server's processes. A review may do nothing but wait for DNS, so there can be many.
 */
const LANES = {
  usersReady: { inAll: 4, each: 4, isBulk: false },
  usersWaiting: { inAll: 256, each: 4, isBulk: false },
  ready: { inAll: 4, each: 2, isBulk: true },
  /** Held copies that someone has just paid for or come to trust. */
  awaited: { inAll: 64, each: 2, isBulk: false },
  proven: { inAll: 16, each: 1, isBulk: true },
  unproven: { inAll: 32, each: 2, isBulk: true },
}
type Lane = keyof typeof LANES

const FIRST_RETRY: Seconds = 15

/** A copy goes on with these fields, waits longer, or is discarded. */
export type Review =
  | { readonly next: 'go'; readonly fields: readonly Field[]; readonly outcomes: readonly Outcome[] }
  | { readonly next: 'wait'; readonly due: Seconds; readonly stage?: CopyStage }
  | { readonly next: 'discard'; readonly outcomes: readonly Outcome[] }

interface Uses {
  readonly spool: Spool
  readonly history: History
  readonly pacer: Pacer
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
    const copy = await spool.get(id)
    if (copy && copy.lease === lease && copy.work !== 'none' && copy.recipient === message.recipients[0])
      return copy
  }
  return undefined
}

function placeOf(
  { stage, party = '', sender, recipient, arrival }: Copy,
  isAwaited: boolean,
): [Lane, string] {
  if (stage.state === 'ready') return [submitterOf(arrival) ? 'usersReady' : 'ready', party]
  // One receiver's silent DNS must not hold up the same user's other copies.
  if (stage.state === 'waiting') return ['usersWaiting', `${party} ${domainOf(recipient).toLowerCase()}`]
  if (isAwaited) return ['awaited', stage.proven ? (sender ?? '') : party]
  return [stage.proven ? 'proven' : 'unproven', party]
}

/** Works through the copies that are due, and hands those that are ready back to the mail server. */
export class Forwarder {
  readonly #context: Context
  readonly #uses: Uses
  readonly #lanes = new Map<Lane, FairQueue<string>>()
  /** The ids that are in a lane. */
  readonly #queued = new Set<string>()
  readonly #running = new Set<Promise<void>>()
  readonly #stopping = new AbortController()

  constructor(context: Context, uses: Uses) {
    this.#context = context
    this.#uses = uses
    for (const [name, { isBulk, ...concurrency }] of Object.entries(LANES))
      this.#lanes.set(name as Lane, new FairQueue(concurrency, (id) => this.#work(id, isBulk)))
    setMaxListeners(0, this.#stopping.signal)
    uses.spool.onDue = (copy, isAwaited) => this.#enqueue(copy, isAwaited)
  }

  /** Finds the copies whose time has come, and those that another host or an earlier run has left. */
  async lookForDue(signal: AbortSignal): Promise<void> {
    const { spool } = this.#uses
    for await (const id of spool.due()) {
      if (signal.aborted) return
      const copy = !this.#queued.has(id) && (await spool.get(id))
      if (copy) this.#enqueue(copy, false)
    }
    await spool.contents.tidy()
  }

  async stop(): Promise<void> {
    this.#stopping.abort()
    await Promise.all(this.#running)
  }

  #enqueue(copy: Copy, isAwaited: boolean): void {
    const [lane, party] = placeOf(copy, isAwaited)
    this.#queued.add(copy.id)
    this.#lanes.get(lane)?.add(party, copy.id)
  }

  async #work(id: string, isBulk: boolean): Promise<void> {
    this.#queued.delete(id)
    if (this.#stopping.signal.aborted) return
    const since = performance.now()
    const running = this.#leaseAndAdvance(id).catch((error) =>
      this.#context.log.warn(
        { copy: id, error: messageOf(error) },
        'working the spool failed, and will be tried again',
      ),
    )
    this.#running.add(running)
    await running
    this.#running.delete(running)
    if (isBulk) await this.#uses.pacer.rest(since)
  }

  async #leaseAndAdvance(id: string): Promise<void> {
    const { spool } = this.#uses
    const copy = await spool.lease(id)
    if (!copy) return
    await spool
      .keepLeased(copy, () => this.#advance(copy, this.#stopping.signal))
      .catch((error) => this.#putOff(copy, error))
  }

  async #advance(copy: Copy, signal: AbortSignal): Promise<void> {
    const { clock, log } = this.#context
    const { spool, history } = this.#uses
    const { id, stage, recipient } = copy
    const message = await spool.open(copy)
    if (stage.state === 'ready') return this.#handBack(copy, message, stage.fields, signal)
    const review = await this.#uses.review(message, stage, copy.since)
    const mended = { failures: 0, lastError: undefined }
    if (review.next === 'wait')
      return spool.settle(copy, { ...mended, due: review.due, stage: review.stage ?? stage })
    if (review.next === 'discard' && !(await spool.discard(copy))) return
    await history.note('spool', message, review.outcomes)
    if (review.next === 'go')
      return spool.settle(copy, { ...mended, stage: { state: 'ready', fields: review.fields }, due: clock() })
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
