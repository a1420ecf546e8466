import { Counter, collectDefaultMetrics, Gauge, Registry } from 'prom-client'
import { Refusal } from '../../base/refusal.ts'
import type { Statement } from '../../bonds/statement.ts'
import type { HistoryEvent } from '../mail/history/history.ts'
import type { PostageEvent } from '../postage/chain.ts'

/** What is read afresh for each scrape, and what each means. */
const LEVELS = {
  store_writable: '1 if the store took a write just now.',
  disk_free_bytes: "The space left on the disk of the node's folder.",
  peers: 'Connected hosts, apart from those of convicted and blocked keys.',
  convicted_keys: 'Keys that stand convicted here.',
  own_key_convicted: "1 if this node's current key is convicted.",
  pledging_suspended: '1 after a restore or an alarm, while no bond is pledged.',
  pledging_alarm: '1 from when a pledge that this node did not make is heard of, until "wallet resume".',
  domain_stamp_expiry_timestamp_seconds: "When the current key's domain stamp expires, or 0 without one.",
}

export type Levels = Partial<Record<keyof typeof LEVELS, number>>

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
  /** Other parts of the node may add their own. */
  readonly registry = new Registry()
  readonly #checked = this.#counter('checked', 'Recipients of arriving mail.', [
    'result',
    'postage',
    'reason',
  ])
  readonly #verdicts = this.#counter(
    'verdicts',
    "Recipients of arriving mail, after trust, guests' bonds and policy.",
    ['result', 'postage', 'action'],
  )
  readonly #attached = this.#counter('attached', 'Recipients of outgoing mail.', ['postage', 'reason'])
  readonly #settled = this.#counter('settled', 'Postage forfeited or refunded.', ['action', 'postage'])
  readonly #statements = this.#counter('statements', 'Statements that were news here.', ['kind'])

  constructor() {
    // A series that is born at 1 shows no increase, so its first event would raise no alert.
    for (const kind of ['sighting', 'revocation', 'conviction']) this.#statements.inc({ kind }, 0)
  }

  countDesk(event: PostageEvent): void {
    if (event.action === 'check') {
      const { verdict } = event
      const postage = 'postage' in verdict ? verdict.postage : 'none'
      this.#checked.inc({
        result: verdict.result,
        postage,
        reason: 'reason' in verdict ? verdict.reason : '',
      })
      return
    }
    const { action, outcome } = event
    if (outcome instanceof Refusal) {
      if (action === 'attach') this.#attached.inc({ postage: 'none', reason: outcome.reason })
    } else if (action === 'attach') this.#attached.inc({ postage: outcome, reason: '' })
    else this.#settled.inc({ action, postage: outcome })
  }

  countVerdicts({ kind, outcomes }: HistoryEvent): void {
    if (kind !== 'received') return
    for (const { result, postage = 'none', action } of outcomes)
      this.#verdicts.inc({ result, postage, action })
  }

  countStatement({ kind }: Statement): void {
    this.#statements.inc({ kind })
  }

  /** A level that could not be read is left out, which is truer than its last value. */
  text(levels: Levels): Promise<string> {
    const now = new Registry()
    for (const [name, help] of Object.entries(LEVELS)) {
      const level = levels[name as keyof Levels]
      if (level !== undefined) new Gauge({ name: `poebond_${name}`, help, registers: [now] }).set(level)
    }
    return Registry.merge([now, this.registry, processMetrics()]).metrics()
  }

  #counter(name: string, help: string, labelNames: readonly string[]): Counter {
    return new Counter({ name: `poebond_${name}_total`, help, labelNames, registers: [this.registry] })
  }
}
