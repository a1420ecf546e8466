// A thread that only computes uses no network, disk or clock, so it may be here.
import { parentPort, Worker } from 'node:worker_threads'

/** A worker thread that answers questions in turn. It starts when first asked, and keeps no process alive while idle. */
export class Thread<Question, Answer> {
  readonly #script: string
  readonly #workerData: unknown
  #worker: Worker | undefined
  #lastAnswer: Promise<unknown> = Promise.resolve()

  /** `script` is a name under "imports" in package.json, for a module that calls `answerWith`. */
  constructor(script: `#${string}`, workerData?: unknown) {
    this.#script = script
    this.#workerData = workerData
  }

  ask(question: Question): Promise<Answer> {
    const answer = this.#lastAnswer.then(() => this.#exchange(question))
    this.#lastAnswer = answer.catch(() => {})
    return answer
  }

  async #exchange(question: Question): Promise<Answer> {
    this.#worker ??= this.#start()
    const worker = this.#worker
    worker.ref()
    try {
      return await new Promise((resolve, reject) => {
        worker.once('message', resolve).once('error', reject).postMessage(question)
      })
    } catch (error) {
      // An error has ended the thread. The next question starts another.
      this.#worker = undefined
      throw error
    } finally {
      worker.removeAllListeners('error').unref()
    }
  }

  #start(): Worker {
    // The parent's own flags, such as --input-type, may not suit a worker.
    const options = { workerData: this.#workerData, execArgv: [] }
    return new Worker(new URL(import.meta.resolve(this.#script)), options)
  }
}

/** The other end of a `Thread`. */
export function answerWith<Question, Answer>(answer: (question: Question) => Promise<Answer>): void {
  parentPort?.on('message', async (question: Question) => parentPort?.postMessage(await answer(question)))
}
