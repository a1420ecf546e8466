import { parentPort, Worker } from 'node:worker_threads'
import { FairQueue } from './fair-queue.ts'
import { Fault, messageOf } from './fault.ts'
import { freezePrototypes } from './prototypes.ts'
import { Refusal } from './refusal.ts'

// A job runs in turns. A turn ends when the job is done, or must wait for the answers to its questions. Only one turn
// runs at a time, so its processor time is known, and so is the job to blame if the thread hangs or crashes.

/** Processor time that several jobs share, and whose they are. Parties take turns. */
export interface Budget {
  readonly party: string
  ms: number
}

/** How a job gets what only the main thread has. */
export type Ask<Question> = (question: Question) => Promise<unknown>

type Turn = { id: number } & ({ input: unknown } | { answers: unknown[] } | { isDropped: true })
type Report = { ms: number } & ({ output: unknown } | { error: string } | { questions: unknown[] })

const WORKER_OPTIONS = {
  // The parent's own flags, such as --input-type, may not suit a worker.
  execArgv: [],
  resourceLimits: { maxOldGenerationSizeMb: 128, maxYoungGenerationSizeMb: 4 },
}
/** A turn is given up after this long even if the processor is idle. */
const STALLED_MS = 10_000

const OVER_BUDGET = new Refusal('over-limit', 'it took too much processor time')

/** Starts counting milliseconds. A thread's own use cannot be read, but it is at most the clock's and the process's. */
function stopwatch(): () => { wall: number; used: number } {
  const [start, usage] = [performance.now(), process.cpuUsage()]
  return () => {
    const [wall, { user, system }] = [performance.now() - start, process.cpuUsage(usage)]
    return { wall, used: Math.min(wall, (user + system) / 1000) }
  }
}

/** A thread for code that reads strangers' text. It starts when first used, and keeps no process alive. */
export class Sandbox {
  readonly #script: URL
  readonly #turns = new FairQueue<() => Promise<void>>({ inAll: 1, each: 1 }, (turn) => turn())
  #worker: Promise<Worker> | undefined
  #jobs = 0

  /** `script` is a module that calls `serve`. */
  constructor(script: URL) {
    this.#script = script
  }

  /**
   * Refused if the job throws, crashes the thread or uses up the budget. A job that is in the thread when another
   * ends it starts again, with a new `Ask`. Whatever that throws is thrown here.
   */
  async run<Output, Question>(
    input: unknown,
    budget: Budget,
    newAsk: () => Ask<Question>,
  ): Promise<Output | Refusal> {
    const [id, ask] = [this.#jobs++, newAsk()]
    let home: Worker | undefined
    let turn: Turn = { id, input }
    for (;;) {
      const report = await this.#inTurn(budget.party, async (): Promise<Report | Refusal | 'lost'> => {
        if (budget.ms <= 0) return OVER_BUDGET
        const worker = await this.#started()
        home ??= worker
        return worker === home ? this.#take(worker, turn, budget) : 'lost'
      })
      if (report === 'lost') return this.run(input, budget, newAsk)
      if ('output' in report) return report.output as Output
      if ('error' in report) return new Refusal('malformed', report.error)
      try {
        if (report instanceof Refusal) throw report
        turn = { id, answers: await Promise.all((report.questions as Question[]).map(ask)) }
      } catch (error) {
        home?.postMessage({ id, isDropped: true } satisfies Turn)
        if (error instanceof Refusal) return error
        throw error
      }
    }
  }

  #inTurn<T>(party: string, work: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => this.#turns.add(party, () => work().then(resolve, reject)))
  }

  #started(): Promise<Worker> {
    if (this.#worker) return this.#worker
    const worker = new Worker(this.#script, WORKER_OPTIONS)
    const starting = new Promise<Worker>((resolve, reject) => {
      worker.once('message', () => resolve(worker))
      worker.on('error', (error) => {
        if (this.#worker === starting) this.#worker = undefined
        reject(new Fault('internal', `the thread for parsers did not start: ${messageOf(error)}`, error))
      })
    })
    this.#worker = starting
    return starting
  }

  #take(worker: Worker, turn: Turn, budget: Budget): Promise<Report | Refusal> {
    return new Promise((resolve, reject) => {
      const read = stopwatch()
      let timer: NodeJS.Timeout | undefined = setTimeout(watch, budget.ms)
      const finish = (): void => {
        clearTimeout(timer)
        timer = undefined
        worker.off('message', onReport).off('error', onCrash).unref()
      }
      const kill = (): void => {
        finish()
        budget.ms = 0
        this.#worker = undefined
        void worker.terminate()
      }
      function onReport(report: Report): void {
        finish()
        budget.ms -= report.ms
        resolve(report)
      }
      function onCrash(error: Error): void {
        kill()
        resolve(new Refusal('over-limit', messageOf(error)))
      }
      async function watch(): Promise<void> {
        // If it is this thread that was busy, the report is waiting to be read.
        await new Promise(setImmediate)
        if (!timer) return
        const { wall, used } = read()
        if (used >= budget.ms) resolve(OVER_BUDGET)
        else if (wall >= STALLED_MS) reject(new Fault('busy', 'the thread for parsers has stalled'))
        else {
          timer = setTimeout(watch, budget.ms - used)
          return
        }
        kill()
      }
      worker.on('message', onReport).on('error', onCrash).postMessage(turn)
    })
  }
}

/** A job as its thread sees it. It reports once in each turn, when it has done all that it can. */
class Job {
  readonly #unsent: { question: unknown; resolve(answer: unknown): void }[] = []
  #sent: ((answer: unknown) => void)[] = []
  #outcome: object | undefined
  /** Set from the start of a turn until its report. */
  #turn: ReturnType<typeof stopwatch> | undefined = stopwatch()
  readonly #ended: () => void

  constructor(work: (ask: Ask<unknown>) => Promise<unknown>, ended: () => void) {
    this.#ended = ended
    const ask: Ask<unknown> = (question) =>
      new Promise((resolve) => {
        this.#unsent.push({ question, resolve })
        setImmediate(() => this.#report())
      })
    work(ask).then(
      (output) => this.#end({ output }),
      (error) => this.#end({ error: messageOf(error) }),
    )
  }

  resume(answers: readonly unknown[]): void {
    this.#turn = stopwatch()
    for (const [index, resolve] of this.#sent.entries()) resolve(answers[index])
    setImmediate(() => this.#report())
  }

  #end(outcome: object): void {
    this.#outcome = outcome
    this.#report()
  }

  #report(): void {
    if (!this.#turn || (!this.#outcome && this.#unsent.length === 0)) return
    const asked = this.#unsent.splice(0)
    const news = this.#outcome ?? { questions: asked.map(({ question }) => question) }
    parentPort?.postMessage({ ...news, ms: this.#turn().used })
    this.#sent = asked.map(({ resolve }) => resolve)
    this.#turn = undefined
    if (this.#outcome) this.#ended()
  }
}

/** The other end of a `Sandbox`. No job can pollute the objects of another. */
export function serve<Input, Question>(work: (input: Input, ask: Ask<Question>) => Promise<unknown>): void {
  freezePrototypes()
  const jobs = new Map<number, Job>()
  parentPort?.on('message', ({ id, ...turn }: Turn) => {
    const forget = (): void => void jobs.delete(id)
    if ('input' in turn) jobs.set(id, new Job((ask) => work(turn.input as Input, ask), forget))
    else if ('answers' in turn) jobs.get(id)?.resume(turn.answers)
    else forget()
  })
  parentPort?.postMessage('ready')
}
