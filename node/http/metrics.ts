import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client'

let ofProcess: Registry | undefined

/** Memory, CPU and the event loop. Watching them costs a little, so it begins with the first scrape. */
function processMetrics(): Registry {
  if (ofProcess) return ofProcess
  ofProcess = new Registry()
  collectDefaultMetrics({ register: ofProcess })
  // Gauges that are named like counters, which Prometheus's linter refuses.
  for (const what of ['handles', 'requests', 'resources'])
    ofProcess.removeSingleMetric(`nodejs_active_${what}_total`)
  return ofProcess
}

/** A count that took longer than this is not waited for again, and is repeated only after `times` as long as it took. */
const SLOW = { ms: 200, times: 10 }

/** For a count that reads a whole table. Callers share one run of it, and a slow one may be some minutes old. */
export function sharedCount<T>(count: () => Promise<T>): () => Promise<T> {
  let slow: { result: T; goodUntil: number } | undefined
  let counting: Promise<T> | undefined
  async function timed(): Promise<T> {
    const began = performance.now()
    const result = await count()
    const took = performance.now() - began
    slow = took > SLOW.ms ? { result, goodUntil: performance.now() + SLOW.times * took } : undefined
    return result
  }
  return async () => {
    if (slow && performance.now() < slow.goodUntil) return slow.result
    counting ??= timed().finally(() => {
      counting = undefined
    })
    counting.catch(() => {})
    return slow ? slow.result : counting
  }
}

type Series = readonly [labels: Record<string, string>, value: number | boolean]

/** A node's figures for Prometheus. Labels are words of our own, never an address or anything that a peer chose. */
export class Metrics {
  readonly #counters = new Registry()
  readonly #gauges: { name: string; help: string; read(): Promise<readonly Series[]> }[] = []

  counter(name: string, help: string, labelNames: readonly string[]): Counter {
    return new Counter({ name: `poebond_${name}_total`, help, labelNames, registers: [this.#counters] })
  }

  /** It is read afresh for each scrape. One that cannot be read is left out, which is truer than its last value. */
  gauge(name: string, help: string, read: () => Promise<number | boolean>): void {
    this.labelledGauge(name, help, async () => [[{}, await read()]])
  }

  /** Every series must have the same labels. */
  labelledGauge(name: string, help: string, read: () => Promise<readonly Series[]>): void {
    this.#gauges.push({ name: `poebond_${name}`, help, read })
  }

  async text(): Promise<string> {
    const now = new Registry()
    // All at once, so that a store that does not answer is waited for once.
    const levels = await Promise.all(this.#gauges.map(({ read }) => read().catch(() => undefined)))
    this.#gauges.forEach(({ name, help }, index) => {
      const all = levels[index] ?? []
      if (!all[0]) return
      const gauge = new Gauge({ name, help, labelNames: Object.keys(all[0][0]), registers: [now] })
      for (const [labels, value] of all) gauge.set(labels, Number(value))
    })
    return Registry.merge([now, this.#counters, processMetrics()]).metrics()
  }
}
