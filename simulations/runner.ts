import { on } from 'node:events'
import { availableParallelism, totalmem } from 'node:os'
import { Worker } from 'node:worker_threads'
import pLimit from 'p-limit'
import { codeOf, Fault } from '../base/fault.ts'
import type { Progress, RunInput, RunResult, Scenario } from './scenario.ts'
import type { RunRequest, RunUpdate } from './worker.ts'

/** Room for a run in which a million messages are delivered. */
const BYTES_PER_THREAD = 2 ** 31

/** Nearly all that a run allocates is dead within one event, and a large young generation is collected less often. */
const LIMITS = { maxYoungGenerationSizeMb: 96 }

/** Plays runs side by side. A thread goes on from one run to the next, since warming it up costs seconds. */
export class Runner {
  readonly #progress: Progress
  readonly #queue = pLimit(
    Math.max(1, Math.min(availableParallelism(), Math.floor(totalmem() / BYTES_PER_THREAD))),
  )
  readonly #workers: Worker[] = []
  readonly #idle: Worker[] = []
  #planned = 0
  #done = 0

  constructor(progress: Progress) {
    this.#progress = progress
  }

  async run(scenario: Scenario, run: RunInput): Promise<RunResult> {
    const messages = Math.max(1, scenario.messages(run.settings))
    this.#planned += messages
    let reported = 0
    const advance = (to: number): void => {
      this.#done += (to - reported) * messages
      reported = to
      this.#progress(this.#done / this.#planned)
    }
    return this.#queue(async () => {
      const worker = this.#idle.pop() ?? this.#startWorker()
      const outcome = await play(worker, { ...run, scenario: scenario.name }, advance)
      advance(1)
      this.#idle.push(worker)
      return outcome
    })
  }

  /** Ends the runs that are under way. Those that wait never begin. */
  async stop(): Promise<void> {
    this.#queue.clearQueue()
    await Promise.all(this.#workers.map((worker) => worker.terminate()))
  }

  #startWorker(): Worker {
    const worker = new Worker(new URL('./worker.js', import.meta.url), { resourceLimits: LIMITS })
    this.#workers.push(worker)
    return worker
  }
}

async function play(worker: Worker, request: RunRequest, progress: Progress): Promise<RunResult> {
  const updates = on(worker, 'message')
  worker.postMessage(request)
  try {
    for (;;) {
      const [update]: [RunUpdate] = (await updates.next()).value
      if (typeof update === 'string') throw new Fault('usage', update)
      if (typeof update !== 'number') return update
      progress(update)
    }
  } catch (error) {
    if (codeOf(error) !== 'ERR_WORKER_OUT_OF_MEMORY') throw error
    const advice = 'Use fewer ISPs or bonds, or allow more with NODE_OPTIONS=--max-old-space-size=MEGABYTES.'
    throw new Fault('usage', `The simulation ran out of memory. ${advice}`)
  } finally {
    await updates.return?.()
  }
}
