import { oddsOf, Speedometer } from '../../minting/rate.ts'
import type { Slice } from '../../minting/search.ts'
import type { ErrorBody } from '../../node/http/server.ts'
import type { DepositResult } from '../../node/postage/earning/stamps.ts'
import type { Job, ScriptWords } from '../../node/postage/earning/ways.tsx'
import { compact, span } from './local.ts'
import type { Report } from './worker.ts'

/** A wait longer than this is worth a word about the other ways to pay. */
const SLOW_SECONDS = 180
const DRAW_MS = 250
/** A second tap this soon after the first is part of the same gesture. */
const DOUBLE_TAP_MS = 600
const UNLOADED: Report = { error: 'its script could not be loaded' }

const WORDS: ScriptWords = JSON.parse(document.getElementById('minting')?.dataset.words ?? '{}')

function words(name: keyof ScriptWords, values: Record<string, string | number> = {}): string {
  return WORDS[name].replace(/\{(\w+)\}/g, (_, value) => String(values[value]))
}

/** Not every page has the other ways to pay. */
const withOtherWays = (text: string): string =>
  document.getElementById('by-command') ? `${text} ${words('other-ways')}` : text

/** A screen reader hears these, so they are few. */
function say(text: string, tone?: 'warn' | 'bad'): void {
  Object.assign(element('progress'), { textContent: text, className: tone ? `notice ${tone}` : '' })
  element('progress').scrollIntoView({ block: 'nearest' })
}

/** Activates the minting card. Its one button starts and stops, so the keyboard's focus stays put. */
export function offerMinting(job: Job): void {
  const button = element<HTMLButtonElement>('start')
  const count = document.querySelector<HTMLSelectElement>('#count')
  let run: AbortController | undefined
  let lastTap = -Infinity

  function showRunning(isRunning: boolean): void {
    Object.assign(button, {
      textContent: words(isRunning ? 'stop' : 'start'),
      className: isRunning ? '' : 'primary',
    })
    element('meter').hidden = !isRunning
    if (count) count.disabled = isRunning
  }

  button.addEventListener('click', async ({ detail }) => {
    if (detail > 1 || performance.now() - lastTap < DOUBLE_TAP_MS) return
    lastTap = performance.now()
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
    fail(keep(stamp) ? `${words(why)} ${words('kept')}` : words(why))
    return false
  }

  const ended = new Promise((resolve) => run.signal.addEventListener('abort', resolve))
  say(words('working'))
  watch(meter, run.signal)
  startWorkers(job, run.signal, (report) => {
    if ('error' in report)
      return fail(report === UNLOADED ? words('unloaded') : withOtherWays(words('failed')))
    meter.count(report)
    if (report.stamp === undefined || deposits.push(handIn(report.stamp)) < wanted) return
    say(words('sending'))
    run.abort()
  })
  await ended

  const taken = (await Promise.all(deposits)).filter(Boolean).length
  if (failure) say(failure, 'bad')
  else if (taken > 0) location.assign(job.done)
  else say(words('stopped'))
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
    if (seconds > SLOW_SECONDS) say(withOtherWays(`${words('working')} ${words('slow')}`), 'warn')
    // Only for a screen reader. Others see the figures above, which go on changing.
    const spoken = { className: 'unseen', textContent: ` ${words('expected', { time: span(seconds) })}` }
    element('progress').append(Object.assign(document.createElement('span'), spoken))
  }, DRAW_MS)
  const awake = navigator.wakeLock?.request('screen').catch(() => undefined)
  signal.addEventListener('abort', async () => {
    clearInterval(timer)
    await (await awake)?.release()
  })
}

/** Work that is done must not be lost with a bad connection. Returns whether the page has a box for it. */
function keep(stamp: string): boolean {
  if (!document.getElementById('by-command')) return false
  element<HTMLDetailsElement>('by-command').open = true
  element<HTMLTextAreaElement>('stamp').value += `${stamp}\n`
  return true
}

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
    const worst = words('worst', { time: span(oddsOf(this.#bits, rate).p90Seconds) })
    const texts = {
      rate: expected ? compact.format(rate) : '…',
      expected: expected ? span(expected) : '…',
      worst: !expected
        ? words('measuring')
        : this.#wanted === 1
          ? worst
          : words('all', { wanted: this.#wanted }),
      elapsed: minutesAndSeconds((performance.now() - this.#began) / 1000),
      found: words('found', { found: this.#found, wanted: this.#wanted }),
      odds: words('odds', { percent: Math.min(99, Math.floor(100 * chance)) }),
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
    worker.addEventListener(
      'error',
      (event) => onReport(event instanceof ErrorEvent ? { error: event.message } : UNLOADED),
      { signal },
    )
    worker.postMessage(job.order)
  }
}

const PAUSES_MS = [1000, 3000]
const PATIENCE_MS = 15_000

type Why = 'unreachable' | 'refused' | undefined

/** Hands in a stamp, and tries again if that may help. Resolves to why it is not in, if it is not. */
async function postStamp(url: string, stamp: string): Promise<Why> {
  for (let tries = 0; ; tries++) {
    const why = await attempt(url, stamp).catch((): Why => 'unreachable')
    const pause = PAUSES_MS[tries]
    if (why !== 'unreachable' || pause === undefined) return why
    await new Promise((resolve) => setTimeout(resolve, pause))
  }
}

async function attempt(url: string, stamp: string): Promise<Why> {
  const patience = new AbortController()
  setTimeout(() => patience.abort(), PATIENCE_MS)
  const response = await fetch(url, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ stamps: [stamp] }),
    signal: patience.signal,
  })
  const answer: ErrorBody | { results: [DepositResult] } = await response.json()
  const result = 'error' in answer ? { accepted: false as const, ...answer.error } : answer.results[0]
  if (result.accepted) return undefined
  return response.status >= 500 || result.reason === 'rate-limited' ? 'unreachable' : 'refused'
}

/** An element that the server's page is known to have. */
function element<T extends HTMLElement>(id: string): T {
  const found = document.getElementById(id)
  if (!found) throw new Error(`the page has no #${id}`)
  return found as T
}
