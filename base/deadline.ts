import type { Fault } from './fault.ts'

/** One limit on many waits. Its clock runs only while something is being waited for. */
export class Deadline {
  readonly #fault: () => Fault
  readonly #waits = new Set<(fault: Fault) => void>()
  #msLeft: number
  #clock: { started: number; timer: NodeJS.Timeout } | undefined

  constructor(ms: number, fault: () => Fault) {
    this.#msLeft = ms
    this.#fault = fault
  }

  get hasPassed(): boolean {
    return this.#msLeft <= 0
  }

  /** For work that may have been given up, before it does what cannot be taken back. */
  throwIfPassed(): void {
    if (this.hasPassed) throw this.#fault()
  }

  /** The outcome of `work`, or the fault once the time is used up. The work itself is not stopped. */
  within<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      work.finally(() => this.#leave(reject)).then(resolve, reject)
      if (this.hasPassed) return reject(this.#fault())
      this.#waits.add(reject)
      this.#clock ??= { started: performance.now(), timer: setTimeout(() => this.#pass(), this.#msLeft) }
    })
  }

  #leave(wait: (fault: Fault) => void): void {
    if (!this.#waits.delete(wait) || this.#waits.size > 0 || !this.#clock) return
    clearTimeout(this.#clock.timer)
    // Work that has finished was in time, however late the timer.
    this.#msLeft = Math.max(1, this.#msLeft - (performance.now() - this.#clock.started))
    this.#clock = undefined
  }

  #pass(): void {
    this.#msLeft = 0
    for (const reject of this.#waits) reject(this.#fault())
    this.#waits.clear()
  }
}
