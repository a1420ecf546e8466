import { messageOf } from '../../../base/fault.ts'
import { MINUTE, type Seconds } from '../../../base/time.ts'
import type { Key } from '../../../bonds/keys.ts'
import type { Context } from '../../context.ts'
import { table } from '../../store/store.ts'
import { inTurn } from '../../store/tasks.ts'
import { type History, isDelivered } from '../history/history.ts'

interface ConvictedIsp {
  readonly key: Key
  readonly domain: string
}

/** A message that an ISP vouched for, at one of our recipients. */
export interface Delivered {
  readonly recipient: string
  readonly sender: string | undefined
  readonly messageId: string
  readonly queueId: string | undefined
  readonly at: Seconds
}

/**
 * Moves a convict's unread mail to Junk, and resolves to the mail that it could reach. It may be asked about the same
 * mail again, and throws if it should be.
 */
export type JunkMover = (
  convict: ConvictedIsp,
  mail: readonly Delivered[],
  signal: AbortSignal,
) => Promise<readonly Delivered[]>

/** When each convict's mail was first recalled, and whether that is finished. */
type Progress = { first: Seconds; done: boolean }

const recalls = table<Progress>('recall')

/** Mail that passed just before a conviction may still be in a queue, so there is a second round. */
const SECOND_ROUND = 10 * MINUTE

export async function deliveredBy(history: History, key: Key): Promise<Delivered[]> {
  const found = new Map<string, Delivered>()
  for await (const { name, sender, arrival, at, outcomes } of history.all('origin', key))
    for (const { recipient } of outcomes.filter((one) => isDelivered(one) && one.origin === key))
      found.set(`${recipient} ${name}`, { recipient, sender, messageId: name, queueId: arrival.queueId, at })
  return [...found.values()]
}

/** Takes back what a convicted ISP delivered. Nothing is ever deleted. */
export class Recall {
  readonly #context: Context
  readonly #history: History
  readonly #movers: readonly JunkMover[]

  constructor(context: Context, history: History, movers: readonly JunkMover[]) {
    this.#context = context
    this.#history = history
    this.#movers = movers
  }

  /** To be run at intervals, and on each conviction. A recall that fails is tried at the next. */
  async recallDue(convicts: readonly ConvictedIsp[], signal: AbortSignal): Promise<void> {
    const { store, clock, log } = this.#context
    for (const convict of convicts) {
      if (!this.#isDue(await store.get(recalls, convict.key))) continue
      try {
        const turn = { now: clock(), longest: SECOND_ROUND }
        await inTurn(store, `recall/${convict.key}`, turn, () => this.#round(convict, signal))
      } catch (error) {
        signal.throwIfAborted()
        log.warn({ key: convict.key, error: messageOf(error) }, 'recall failed, and will be tried again')
      }
    }
  }

  #isDue(earlier: Progress | undefined): boolean {
    return !earlier || (!earlier.done && earlier.first + SECOND_ROUND <= this.#context.clock())
  }

  async #round(convict: ConvictedIsp, signal: AbortSignal): Promise<void> {
    const { store, clock } = this.#context
    // Another host may have done it just before our turn.
    const earlier = await store.get(recalls, convict.key)
    if (!this.#isDue(earlier)) return
    await this.#recall(convict, earlier === undefined, signal)
    const progress = { first: earlier?.first ?? clock(), done: earlier !== undefined }
    await store.transact('recall', async (transaction) => transaction.put(recalls, convict.key, progress))
  }

  async #recall({ key, domain }: ConvictedIsp, isFirst: boolean, signal: AbortSignal): Promise<void> {
    const delivered = await deliveredBy(this.#history, key)
    if (delivered.length === 0) return
    const tries = await Promise.allSettled(
      this.#movers.map((move) => move({ key, domain }, delivered, signal)),
    )
    const reached = new Set(
      tries.flatMap((tried) => {
        if (tried.status === 'rejected') throw tried.reason
        return tried.value
      }),
    )
    if (reached.size === 0) return
    this.#context.log.info({ key, domain, messages: reached.size }, 'mail recalled')
    if (!isFirst) return
    const why = `${domain} was convicted, so the message was sent to Junk if it was unread`
    const noting = [...reached].map(({ recipient, sender, messageId: name }) => {
      const outcomes = [{ recipient, action: 'recall', why }]
      return this.#history.add({ kind: 'recall', name, sender, arrival: {}, outcomes })
    })
    await Promise.all(noting)
  }
}
