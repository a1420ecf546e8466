import { spanInWords } from '../../base/words.ts'
import { oddsOf, Speedometer } from '../../minting/rate.ts'
import type { Slice } from '../../minting/search.ts'
import type { ErrorBody } from '../../node/http/server.ts'
import type { DepositResult } from '../../node/postage/earning/stamps.ts'
import type { Job } from '../../node/postage/earning/ways.tsx'
import type { Report } from './worker.ts'

/** A wait longer than this is worth a word about the other ways to pay. */
const SLOW_SECONDS = 180
const DRAW_MS = 250
const OTHER_WAYS = 'You can use one of the other ways below.'

/** A screen reader hears these, so they are few. */
function say(text: string, tone?: 'warn' | 'bad'): void {
  Object.assign(element('progress'), { textContent: text, className: tone ? `notice ${tone}` : '' })
}

/** Activates the minting card. Its one button starts and stops, so the keyboard's focus stays put. */
export function offerMinting(job: Job): void {
  const button = element<HTMLButtonElement>('start')
  const count = document.querySelector<HTMLSelectElement>('#count')
  let run: AbortController | undefined

  function showRunning(isRunning: boolean): void {
    Object.assign(button, {
      textContent: isRunning ? 'Stop' : 'Start',
      className: isRunning ? '' : 'primary',
    })
    element('meter').hidden = !isRunning
    if (count) count.disabled = isRunning
  }

  button.addEventListener('click', async () => {
    if (run) return run.abort()
    run = new AbortController()
    showRunning(true)
    await mint(job, Number(count?.value ?? 1), run)
    showRunning(false)
    run = undefined
  })
  element('unable').hidden = true
  element('controls').hidden = false
}

/** Each stamp is handed in as it is found, so stopping loses nothing. */
async function mint(job: Job, wanted: number, run: AbortController): Promise<void> {
  const meter = new Meter(job.order.bits, wanted)
  const deposits: Promise<boolean>[] = []
  let failure: string | undefined
  function fail(text: string): void {
    failure ??= text
    run.abort()
  }

  async function handIn(stamp: string): Promise<boolean> {
    const why = await postStamp(job.deposit, stamp)
    if (why === undefined) return true
    keep(stamp)
    fail(`The work is done, but was not taken: ${why}. Its stamp is in the box below, to hand in again.`)
    return false
  }

  const ended = new Promise((resolve) => run.signal.addEventListener('abort', resolve))
  say('Working. Keep this page open.')
  watch(meter, run.signal)
  startWorkers(job, run.signal, (report) => {
    if ('error' in report) return fail(`The search failed: ${report.error}. ${OTHER_WAYS}`)
    meter.count(report)
    if (report.stamp === undefined || deposits.push(handIn(report.stamp)) < wanted) return
    say('Found. Handing it in…')
    run.abort()
  })
  await ended

  const taken = (await Promise.all(deposits)).filter(Boolean).length
  if (failure) say(failure, 'bad')
  else if (taken > 0) location.assign(job.done)
  else say('Stopped. A search has no memory, so you lose nothing by starting again later.')
}

/** Keeps the figures fresh and the screen awake, and says the expected time once it is known. */
function watch(meter: Meter, signal: AbortSignal): void {
  let isTold = false
  meter.draw()
  const timer = setInterval(() => {
    meter.draw()
    const seconds = meter.expectedSeconds
    if (isTold || seconds === undefined) return
    isTold = true
    if (seconds > SLOW_SECONDS) say(`This will take a while on this device. ${OTHER_WAYS}`, 'warn')
    // Only for a screen reader. Others see the figures above, which go on changing.
    const spoken = { className: 'unseen', textContent: ` It should take about ${spanInWords(seconds)}.` }
    element('progress').append(Object.assign(document.createElement('span'), spoken))
  }, DRAW_MS)
  const awake = navigator.wakeLock?.request('screen').catch(() => undefined)
  signal.addEventListener('abort', async () => {
    clearInterval(timer)
    await (await awake)?.release()
  })
}

/** Work that is done must not be lost with a bad connection. */
function keep(stamp: string): void {
  element<HTMLDetailsElement>('by-command').open = true
  element<HTMLTextAreaElement>('stamp').value += `${stamp}\n`
}

const compact = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 })

/** Shows how fast a search goes, and how long it is likely to take. */
class Meter {
  readonly #bits: number
  readonly #wanted: number
  readonly #speedometer = new Speedometer()
  readonly #began = performance.now()
  #found = 0
  /** Since the last stamp. */
  #tries = 0

  constructor(bits: number, wanted: number) {
    this.#bits = bits
    this.#wanted = wanted
  }

  count({ tries, stamp }: Slice): void {
    this.#speedometer.onTries(tries)
    this.#tries = stamp === undefined ? this.#tries + tries : 0
    if (stamp !== undefined) this.#found++
  }

  /** For all that is wanted, on average. The first moments say too little. */
  get expectedSeconds(): number | undefined {
    const { rate, seconds } = this.#speedometer
    return rate && seconds >= 0.5 ? this.#wanted * oddsOf(this.#bits, rate).meanSeconds : undefined
  }

  draw(): void {
    const expected = this.expectedSeconds
    const rate = this.#speedometer.rate ?? 0
    // A search has no end to count towards. The bar is the chance that it would have ended by now.
    const chance = 1 - Math.exp(-this.#tries / 2 ** this.#bits)
    const worst = `9 in 10 take under ${spanInWords(oddsOf(this.#bits, rate).p90Seconds)}`
    const texts = {
      rate: expected ? compact.format(rate) : '…',
      expected: expected ? spanInWords(expected) : '…',
      worst: !expected ? 'measuring' : this.#wanted === 1 ? worst : `for all ${this.#wanted}`,
      elapsed: minutesAndSeconds((performance.now() - this.#began) / 1000),
      found: `${this.#found} of ${this.#wanted} found`,
      odds: `It is a matter of luck: ${Math.min(99, Math.floor(100 * chance))}% of searches find a stamp by this point.`,
    }
    for (const [id, text] of Object.entries(texts)) element(id).textContent = text
    element<HTMLProgressElement>('chance').value = (this.#found + chance) / this.#wanted
  }
}

function minutesAndSeconds(seconds: number): string {
  return `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, '0')}`
}

/** Each thread of Argon2id takes 16 MiB, and a phone that is too hot slows down. */
const MAX_THREADS = 8
/** Workers report several times a second, so this long a silence means that they are stuck. */
const SILENT_SECONDS = 30

/** Searches on a worker for each core until the signal is aborted. Any failure, silence included, is reported. */
function startWorkers(job: Job, signal: AbortSignal, onReport: (report: Report) => void): void {
  // Ticks are counted, not the clock, so that a device that has slept is not taken to be stuck.
  let silence = 0
  const watchdog = setInterval(() => {
    if (++silence >= SILENT_SECONDS) onReport({ error: 'your browser has stopped running it' })
  }, 1000)
  signal.addEventListener('abort', () => clearInterval(watchdog))

  function hear({ data }: MessageEvent<Report>): void {
    silence = 0
    onReport(data)
  }

  for (let count = Math.min(MAX_THREADS, navigator.hardwareConcurrency || 2); count > 0; count--) {
    const worker = new Worker(job.worker)
    signal.addEventListener('abort', () => worker.terminate())
    worker.addEventListener('message', hear, { signal })
    worker.addEventListener('error', () => onReport({ error: 'its script could not be loaded' }), { signal })
    worker.postMessage(job.order)
  }
}

const PAUSES_MS = [1000, 3000]
const PATIENCE_MS = 15_000

/** Hands in a stamp, and tries again if that may help. Resolves to why it is not in, if it is not. */
async function postStamp(url: string, stamp: string): Promise<string | undefined> {
  for (let tries = 0; ; tries++) {
    const { why, isFinal } = await attempt(url, stamp).catch(() => ({
      why: 'the server could not be reached',
      isFinal: false,
    }))
    const pause = PAUSES_MS[tries]
    if (isFinal || pause === undefined) return why
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
}

async function attempt(url: string, stamp: string): Promise<{ why: string | undefined; isFinal: boolean }> {
  const patience = new AbortController()
  setTimeout(() => patience.abort(), PATIENCE_MS)
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ stamps: [stamp] }),
    signal: patience.signal,
  })
  const answer: ErrorBody | { results: [DepositResult] } = await response.json()
  if ('error' in answer) return { why: answer.error.detail, isFinal: response.status < 500 }
  const [result] = answer.results
  if (result.accepted) return { why: undefined, isFinal: true }
  return { why: result.detail, isFinal: result.reason !== 'rate-limited' }
}

/** An element that the server's page is known to have. */
function element<T extends HTMLElement>(id: string): T {
  const found = document.getElementById(id)
  if (!found) throw new Error(`the page has no #${id}`)
  return found as T
}
