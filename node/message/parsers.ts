import { LRUCache } from 'lru-cache'
import { Deadline } from '../../base/deadline.ts'
import { codeOf, Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { type Ask, type Budget, Sandbox } from '../../base/sandbox.ts'
import type { Chunks } from './body.ts'
import type { Envelope } from './message.ts'
import type { DnsAnswer, Question, Tasks } from './parsers-worker.ts'

/** Processor time for one message. An ordinary one takes a few milliseconds. Reading a long body earns more. */
const BUDGET = { ms: 1000, msPerMegabyte: 200 }
/** How long one message may wait for DNS here. The rest of its deadline is for postage and the store. */
const DNS_MS = 10_000

const SCRIPT = new URL(import.meta.resolve('#parsers-worker'))
/** Ending a job that is over its budget holds up all others in its thread, so whoever has caused that gets another. */
const SANDBOXES = { usual: new Sandbox(SCRIPT), forSuspects: new Sandbox(SCRIPT) }
const suspects = new LRUCache<string, true>({ max: 10_000, ttl: 3_600_000 })

type Resolve = (name: string, type: string) => Promise<string[] | string[][]>
type Output<Task extends keyof Tasks> = Awaited<ReturnType<Tasks[Task]>>

export type Mime = Output<'mime'>

/** Runs other people's parsers on one message, where they can harm no other, and within one budget. */
export class Parsers {
  readonly #budget: Budget
  readonly #resolve: Resolve | undefined
  readonly #answers = new Map<string, Promise<DnsAnswer>>()
  readonly #dnsDeadline = new Deadline(DNS_MS, () => new Fault('dns', 'DNS is too slow'))

  constructor({ login, client }: Pick<Envelope, 'login' | 'client'> = {}, resolve?: Resolve) {
    this.#budget = { party: login ?? client ?? '', ms: BUDGET.ms }
    this.#resolve = resolve
  }

  /** Refused if the parser fails, or if the budget is used up. `bytes` gives the message, to a task that reads one. */
  async run<Task extends keyof Tasks>(
    task: Task,
    input: Parameters<Tasks[Task]>[0],
    bytes: () => Chunks = () => [],
  ): Promise<Output<Task> | Refusal> {
    const { party } = this.#budget
    const sandbox = suspects.has(party) ? SANDBOXES.forSuspects : SANDBOXES.usual
    const newAsk = (): Ask<Question> => this.#newAsk(bytes())
    const output = await sandbox.run<Output<Task>, Question>({ task, input }, this.#budget, newAsk)
    if (output instanceof Refusal && output.reason === 'over-limit') suspects.set(party, true)
    return output
  }

  #newAsk(bytes: Chunks): Ask<Question> {
    const chunks = (async function* () {
      yield* bytes
    })()
    return async (question) => {
      if (question !== 'next-chunk') return this.#lookUp(question.name, question.type)
      const { value: chunk } = await chunks.next()
      if (!chunk) return undefined
      const earned = (BUDGET.msPerMegabyte * chunk.length) / 2 ** 20
      this.#budget.ms = Math.min(BUDGET.ms, this.#budget.ms + earned)
      // A chunk may be a view of a much larger buffer, all of which would be copied.
      return new Uint8Array(chunk).buffer
    }
  }

  #lookUp(name: string, type: string): Promise<DnsAnswer> {
    const key = `${type} ${name.toLowerCase()}`
    const answer = this.#answers.get(key) ?? this.#ask(name, type)
    this.#answers.set(key, answer)
    return answer
  }

  async #ask(name: string, type: string): Promise<DnsAnswer> {
    try {
      this.#dnsDeadline.throwIfPassed()
      return { records: this.#resolve ? await this.#dnsDeadline.within(this.#resolve(name, type)) : [] }
    } catch (error) {
      return { code: codeOf(error) ?? 'ETIMEOUT' }
    }
  }
}
