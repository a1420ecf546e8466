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

/** A node's figures for Prometheus. Labels are words of our own, never an address or anything that a peer chose. */
export class Metrics {
  readonly #counters = new Registry()
  readonly #gauges: { name: string; help: string; read(): Promise<number | boolean> }[] = []

  counter(name: string, help: string, labelNames: readonly string[]): Counter {
    return new Counter({ name: `poebond_${name}_total`, help, labelNames, registers: [this.#counters] })
  }

  /** It is read afresh for each scrape. One that cannot be read is left out, which is truer than its last value. */
  gauge(name: string, help: string, read: () => Promise<number | boolean>): void {
    this.#gauges.push({ name: `poebond_${name}`, help, read })
  }

  async text(): Promise<string> {
    const now = new Registry()
    // All at once, so that a store that does not answer is waited for once.
    const levels = await Promise.all(this.#gauges.map(({ read }) => read().catch(() => undefined)))
    this.#gauges.forEach(({ name, help }, index) => {
      if (levels[index] !== undefined) new Gauge({ name, help, registers: [now] }).set(Number(levels[index]))
    })
    return Registry.merge([now, this.#counters, processMetrics()]).metrics()
  }
}
