import type { Order } from '../../bonds/work/work.ts'
import type { Report } from './worker.ts'

/** Each thread of Argon2id takes 16 MiB, and a phone that is too hot slows down. */
const MOST_THREADS = 8
/** Workers report several times a second, so this long a silence means that they are stuck. */
const SILENT_SECONDS = 30

export interface Watcher {
  onTries(tries: number): void
  onStamp(stamp: string): void
  onFailure(why: string): void
}

/** Searches on a worker for each core until the signal is aborted. It never goes quiet without saying so. */
export function startWorkers(script: string, order: Order, watcher: Watcher, signal: AbortSignal): void {
  // Ticks are counted, not the clock, so that a device that has slept is not taken to be stuck.
  let silence = 0
  const watchdog = setInterval(() => {
    if (++silence >= SILENT_SECONDS) watcher.onFailure('your browser has stopped running it')
  }, 1000)
  signal.addEventListener('abort', () => clearInterval(watchdog))

  function hear({ data }: MessageEvent<Report>): void {
    silence = 0
    if ('error' in data) watcher.onFailure(data.error)
    else {
      watcher.onTries(data.tries)
      if (data.stamp !== undefined) watcher.onStamp(data.stamp)
    }
  }

  for (let count = Math.min(MOST_THREADS, navigator.hardwareConcurrency || 2); count > 0; count--) {
    const worker = new Worker(script)
    signal.addEventListener('abort', () => worker.terminate())
    worker.addEventListener('message', hear, { signal })
    worker.addEventListener('error', () => watcher.onFailure('its script could not be loaded'), { signal })
    worker.postMessage(order)
  }
}
