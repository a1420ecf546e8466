import { messageOf } from './fault.ts'
import type { Log } from './log.ts'

/** A task that runs at once, then at intervals and on request, never twice at a time. A failure is logged. */
export class Recurring {
  readonly #task: (signal: AbortSignal) => Promise<unknown>
  readonly #failed: (error: unknown) => void
  readonly #stopping = new AbortController()
  readonly #timer: NodeJS.Timeout
  #running: Promise<void> | undefined
  #wanted = false

  constructor(name: string, seconds: number, log: Log, task: (signal: AbortSignal) => Promise<unknown>) {
    this.#task = task
    this.#failed = (error) => log.warn({ error: messageOf(error) }, `${name} failed, and will be tried again`)
    this.#timer = setInterval(() => this.soon(), seconds * 1000)
    this.soon()
  }

  /** Runs the task now, or once more after the run that is under way. */
  soon(): void {
    this.#wanted = true
    this.#running ??= this.#run()
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer)
    this.#stopping.abort()
    await this.#running
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping
    // The caller of `soon` finishes its own step first.
    await Promise.resolve()
    while (this.#wanted && !signal.aborted) {
      this.#wanted = false
      await this.#task(signal).catch((error) => signal.aborted || this.#failed(error))
    }
    this.#running = undefined
  }
}
