import { type Clock, isoTime, type Seconds } from '../../../base/time.ts'
import type { Metrics } from '../../http/metrics.ts'
import { STRANGERS_PART } from './contents.ts'
import { hasFailedReinjection } from './copy.ts'
import type { Spool } from './spool.ts'

/** The state of the spool, over all hosts. */
export interface SpoolReport {
  /** Whether `spool.deliver_to` is set. */
  readonly isOn: boolean
  readonly bytes: number
  readonly maxBytes: number
  /** What strangers' mail may fill of `maxBytes`. */
  readonly maxStrangersBytes: number
  readonly copies: Record<'held' | 'waiting' | 'ready', number>
  /** When the oldest copy came. */
  readonly oldest: string | null
  /** The copies that the mail server did not take at the last try, and what it said to one of them. */
  readonly failedReinjections: number
  readonly lastError: string | null
  /** The senders of held mail who should have been told how to pay, and have not been yet. */
  readonly unsentNotices: number
}

type Census = Omit<SpoolReport, 'isOn' | 'bytes' | 'maxBytes' | 'maxStrangersBytes'>

/** A count that took longer than this is not waited for again, and is repeated only after `times` as long as it took. */
const SLOW = { ms: 200, times: 10 }

/** Counts the copies. That reads them all, so the counts of a large spool may be some minutes old. */
export class SpoolMonitor {
  readonly #spool: Spool
  readonly #isOn: boolean
  #slow: { census: Census; goodUntil: number } | undefined
  #counting: Promise<Census> | undefined

  constructor(spool: Spool, isOn: boolean) {
    this.#spool = spool
    this.#isOn = isOn
  }

  async report(): Promise<SpoolReport> {
    const { contents } = this.#spool
    const { maxBytes } = contents
    const [bytes, census] = await Promise.all([contents.bytes(), this.#census()])
    return { isOn: this.#isOn, bytes, maxBytes, maxStrangersBytes: maxBytes * STRANGERS_PART, ...census }
  }

  addGauges(metrics: Metrics, clock: Clock): void {
    const ageOf = (time: string | null): Seconds => (time ? clock() - Date.parse(time) / 1000 : 0)
    const gauges: Record<string, [help: string, read: (report: SpoolReport) => number]> = {
      bytes: ['The size of the spool.', ({ bytes }) => bytes],
      max_bytes: ['The size at which the spool takes no more.', ({ maxBytes }) => maxBytes],
      held_copies: ["Strangers' copies that wait to be paid for.", ({ copies }) => copies.held],
      waiting_copies: ["Our users' copies that wait for postage.", ({ copies }) => copies.waiting],
      ready_copies: ['Copies that wait for the mail server to take them.', ({ copies }) => copies.ready],
      oldest_copy_age_seconds: ['How long the oldest copy has waited.', ({ oldest }) => ageOf(oldest)],
      failed_reinjections: ['Copies that the mail server did not take.', (one) => one.failedReinjections],
      unsent_notices: ['Senders of held mail who are yet to be told how to pay.', (one) => one.unsentNotices],
    }
    for (const [name, [help, read]] of Object.entries(gauges))
      metrics.gauge(`spool_${name}`, help, async () => read(await this.report()))
  }

  async #census(): Promise<Census> {
    if (this.#slow && performance.now() < this.#slow.goodUntil) return this.#slow.census
    this.#counting ??= this.#count().finally(() => {
      this.#counting = undefined
    })
    this.#counting.catch(() => {})
    return this.#slow?.census ?? this.#counting
  }

  async #count(): Promise<Census> {
    const began = performance.now()
    const copies = { held: 0, waiting: 0, ready: 0 }
    const untold = new Set<string | undefined>()
    let [oldest, failedReinjections, lastError] = [Number.POSITIVE_INFINITY, 0, null as string | null]
    for await (const copy of this.#spool.all()) {
      const { stage, since, sender } = copy
      copies[stage.state]++
      oldest = Math.min(oldest, since)
      if (stage.state === 'held' && stage.owesNotice) untold.add(sender)
      if (!hasFailedReinjection(copy)) continue
      failedReinjections++
      lastError = copy.lastError ?? null
    }
    const census = {
      ...{ copies, failedReinjections, lastError, unsentNotices: untold.size },
      oldest: Number.isFinite(oldest) ? isoTime(oldest) : null,
    }
    const took = performance.now() - began
    this.#slow = took > SLOW.ms ? { census, goodUntil: performance.now() + SLOW.times * took } : undefined
    return census
  }
}
