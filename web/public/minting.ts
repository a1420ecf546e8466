import { spanInWords } from '../../base/amounts.ts'
import type { Job } from '../../node/postage/earning/ways.tsx'
import { postStamp } from './deposit.ts'
import { element } from './element.ts'
import { Meter } from './meter.ts'
import { startWorkers } from './workers.ts'

/** A wait longer than this is worth a word about the other ways to pay. */
const SLOW_SECONDS = 180
const DRAW_MS = 250
const OTHER_WAYS = 'You can use one of the other ways below.'

/** A screen reader hears these, so they are few. */
function say(text: string, tone?: 'warn' | 'bad'): void {
  Object.assign(element('progress'), { textContent: text, className: tone ? `notice ${tone}` : '' })
}

/** Brings the minting card to life. Its one button starts and stops, so the keyboard's focus stays put. */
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
  const watcher = {
    onTries: (tries: number) => meter.countTries(tries),
    onFailure: (why: string) => fail(`The search failed: ${why}. ${OTHER_WAYS}`),
    onStamp(stamp: string): void {
      meter.countStamp()
      if (deposits.push(handIn(stamp)) < wanted) return
      say('Found. Handing it in…')
      run.abort()
    },
  }
  startWorkers(job.worker, job.order, watcher, run.signal)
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
    // The eye has the figures above, which go on changing.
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
