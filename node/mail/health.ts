/** So many failures in a row count as trouble. One odd message says nothing about the next. */
const FAILURES = 5
/** A load balancer sends no mail to a node that is not ready, so without this it could never show that it has recovered. */
const REMEMBERED_MS = 10 * 60_000

/** Notices a node whose own code fails on every message, though its process runs and its store is sound. */
export class MailHealth {
  #inARow = 0
  #last = { failure: '', at: 0 }

  /** Once for each message that a listener has finished with. */
  note(failure: string | undefined): void {
    this.#inARow = failure === undefined ? 0 : this.#inARow + 1
    if (failure !== undefined) this.#last = { failure, at: performance.now() }
  }

  get trouble(): string | undefined {
    const isFailing = this.#inARow >= FAILURES && performance.now() - this.#last.at < REMEMBERED_MS
    return isFailing ? `the last ${this.#inARow} messages all failed: ${this.#last.failure}` : undefined
  }
}
