import { rateInWords, spanInWords } from '../base/words.ts'
import type { Order } from '../bonds/work/work.ts'
import { Minter } from '../minting/mint.ts'
import { kernelInUse, kernelInWords } from '../minting/native/load.ts'
import { measureRate, oddsOf, Speedometer } from '../minting/rate.ts'
import { suitsKernel } from '../minting/search.ts'
import { type ExitCode, note, report } from './output.ts'
import { askedToStop } from './signals.ts'

export interface MintingRun {
  readonly count: number
  readonly threads: number | undefined
}

/** A run that is over sooner says nothing. */
const QUIET_SECONDS = 1
/** How often a log or a pipe is given a line. A terminal's is rewritten at every tick. */
const LINE_SECONDS = 10
const TICK_MS = 250
const ERASE_LINE = '\r\u001b[K'

// A command may run several batches. They share threads, and one Ctrl-C ends them all.
let interruption: Promise<void> | undefined
let minter: Minter | undefined

/**
 * Mints for a person who is watching, until the batch is done, Ctrl-C is pressed or `signal` is aborted.
 * Each stamp goes to `keep` the moment that it is found. Resolves to whether they all were.
 */
export async function mintBatch(
  order: Order,
  { count, threads }: MintingRun,
  keep: (stamp: string) => void,
  signal?: AbortSignal,
): Promise<boolean> {
  const stop = new AbortController()
  interruption ??= askedToStop()
  void interruption.then(() => stop.abort())
  minter ??= new Minter({ threads })
  signal?.addEventListener('abort', () => stop.abort())
  const meter = new Speedometer()
  const stamps = minter.stamps(order, { count, signal: stop.signal, onTries: meter.onTries })
  const progress = new Progress(order.bits, count, meter)
  try {
    for await (const stamp of stamps) {
      progress.countStamp()
      keep(stamp)
    }
  } catch (error) {
    if (!stop.signal.aborted) throw error
  } finally {
    progress.end()
  }
  return progress.isComplete
}

/** The state of a run, on standard error. It has no percentage, since no try brings a stamp any nearer. */
class Progress {
  readonly #bits: number
  readonly #count: number
  readonly #meter: Speedometer
  readonly #start = performance.now()
  readonly #timer = setInterval(() => this.#tick(), TICK_MS)
  #found = 0
  #dueAt = QUIET_SECONDS
  #isOnScreen = false

  constructor(bits: number, count: number, meter: Speedometer) {
    this.#bits = bits
    this.#count = count
    this.#meter = meter
  }

  get isComplete(): boolean {
    return this.#found === this.#count
  }

  /** Also makes way for the stamp, which may be printed on the same terminal. */
  countStamp(): void {
    this.#found++
    this.#erase()
  }

  end(): void {
    clearInterval(this.#timer)
    this.#erase()
    if (this.isComplete && this.#seconds < QUIET_SECONDS) return
    note(`${this.isComplete ? 'Minted' : 'Stopped with'} ${this.#summary()}.`)
  }

  get #seconds(): number {
    return (performance.now() - this.#start) / 1000
  }

  #summary(): string {
    const { rate } = this.#meter
    const speed = rate === undefined ? '' : ` at ${rateInWords(rate)}`
    return `${this.#found} of ${this.#count} in ${spanInWords(this.#seconds)}${speed}`
  }

  #tick(): void {
    const { rate } = this.#meter
    if (rate === undefined || this.#seconds < this.#dueAt) return
    const { meanSeconds, p90Seconds } = oddsOf(this.#bits, rate)
    const line = `${this.#summary()}; next: mean ${spanInWords(meanSeconds)}, 9 in 10 under ${spanInWords(p90Seconds)}`
    if (process.stderr.isTTY) {
      // A line that wrapped could not be erased.
      process.stderr.write(ERASE_LINE + line.slice(0, (process.stderr.columns || 80) - 1))
      this.#isOnScreen = true
    } else {
      note(line)
      this.#dueAt += LINE_SECONDS
    }
  }

  #erase(): void {
    if (this.#isOnScreen) process.stderr.write(ERASE_LINE)
    this.#isOnScreen = false
  }
}

const TRIAL_SECONDS = 1

/** Says how long a batch would take on this machine, after a short trial. */
export async function reportEstimate(
  asJson: boolean | undefined,
  order: Order,
  batch: MintingRun,
): Promise<ExitCode> {
  const { work, bits } = order
  const { count } = batch
  const trial = new Minter({ threads: batch.threads })
  const { threads } = trial
  const hashesPerSecond = await measureRate(trial, order, TRIAL_SECONDS)
  const odds = oddsOf(bits, hashesPerSecond)
  const totalSeconds = count * odds.meanSeconds
  const inUse = suitsKernel(order) ? await kernelInUse() : undefined
  const kernel = inUse?.kernel ?? null
  return report(asJson, { work, bits, count, threads, kernel, hashesPerSecond, ...odds, totalSeconds }, () =>
    [
      `${rateInWords(hashesPerSecond)} of ${work} on ${threads} ${threads === 1 ? 'thread' : 'threads'}.`,
      ...(inUse ? [kernelInWords(inUse)] : []),
      `A stamp of ${bits} bits takes ${spanInWords(odds.meanSeconds)} on average.`,
      `Half take under ${spanInWords(odds.medianSeconds)}, and 9 in 10 under ${spanInWords(odds.p90Seconds)}.`,
      ...(count > 1 ? [`${count} stamps take about ${spanInWords(totalSeconds)}.`] : []),
    ].join('\n'),
  )
}
