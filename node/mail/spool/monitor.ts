import { isoTime, type Seconds } from '../../../base/time.ts'
import { type Metrics, sharedCount } from '../../http/metrics.ts'
import type { MailContext } from '../context.ts'
import { STRANGERS_PART } from './contents.ts'
import type { Copy } from './copy.ts'

/** The state of the spool, over all hosts. */
export interface SpoolReport {
  /** Whether `spool.deliver_to` is set. */
  readonly isOn: boolean
  readonly bytes: number
  readonly maxBytes: number
  /** What strangers' mail may fill of `maxBytes`. */
  readonly maxStrangersBytes: number
  readonly copies: Record<Copy['stage']['state'], number>
  /** When the oldest copy came. */
  readonly oldest: string | null
  /** The copies that the mail server did not take at the last try, and what it said to one of them. */
  readonly failedReinjections: number
  readonly lastError: string | null
  /** The senders of held mail who should have been told how to pay, and have not been yet. */
  readonly unsentNotices: number
}

type Counts = Omit<SpoolReport, 'isOn' | 'bytes' | 'maxBytes' | 'maxStrangersBytes'>

/** Counts the copies. That reads them all, so the counts of a large spool may be some minutes old. */
export class SpoolMonitor {
  readonly #mail: MailContext
  readonly #latestCounts = sharedCount(() => this.#count())

  constructor(mail: MailContext) {
    this.#mail = mail
  }

  async report(): Promise<SpoolReport> {
    const { spool, isSpoolOn: isOn } = this.#mail
    const { maxBytes } = spool.contents
    const [bytes, counts] = await Promise.all([spool.contents.bytes(), this.#latestCounts()])
    return { isOn, bytes, maxBytes, maxStrangersBytes: maxBytes * STRANGERS_PART, ...counts }
  }

  addGauges(metrics: Metrics): void {
    const ageOf = (time: string | null): Seconds => (time ? this.#mail.clock() - Date.parse(time) / 1000 : 0)
    const gauges: Record<string, [help: string, read: (report: SpoolReport) => number]> = {
      bytes: ['The size of the spool.', ({ bytes }) => bytes],
      max_bytes: ['The size at which the spool takes no more.', ({ maxBytes }) => maxBytes],
      held_copies: ["Strangers' copies that wait to be paid for.", ({ copies }) => copies.held],
      junked_copies: ['Copies of mail in Junk, which a payment would lift.', ({ copies }) => copies.junked],
      waiting_copies: ["Our users' copies that wait for postage.", ({ copies }) => copies.waiting],
      ready_copies: ['Copies that wait for the mail server to take them.', ({ copies }) => copies.ready],
      oldest_copy_age_seconds: ['How long the oldest copy has waited.', ({ oldest }) => ageOf(oldest)],
      failed_reinjections: ['Copies that the mail server did not take.', (one) => one.failedReinjections],
      unsent_notices: ['Senders of held mail who are yet to be told how to pay.', (one) => one.unsentNotices],
    }
    for (const [name, [help, read]] of Object.entries(gauges))
      metrics.gauge(`spool_${name}`, help, async () => read(await this.report()))
  }

  async #count(): Promise<Counts> {
    const copies = { held: 0, junked: 0, waiting: 0, ready: 0 }
    const untold = new Set<string | undefined>()
    let [earliest, failedReinjections, lastError] = [Number.POSITIVE_INFINITY, 0, null as string | null]
    for await (const copy of this.#mail.spool.all()) {
      const { stage, since, sender } = copy
      copies[stage.state]++
      earliest = Math.min(earliest, since)
      if ('owesNotice' in stage && stage.owesNotice) untold.add(sender)
      if (!hasFailedReinjection(copy)) continue
      failedReinjections++
      lastError = copy.lastError ?? null
    }
    const oldest = Number.isFinite(earliest) ? isoTime(earliest) : null
    return { copies, failedReinjections, lastError, unsentNotices: untold.size, oldest }
  }
}

/** A notice or a link that the mail server refuses is no failure: its address may not exist, and it is soon given up. */
function hasFailedReinjection({ stage, failures, lastError = '' }: Copy): boolean {
  if (stage.state !== 'ready' || failures === 0) return false
  return stage.expires === undefined || !/^[45]\d\d /.test(lastError)
}
