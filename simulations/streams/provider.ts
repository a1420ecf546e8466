import { silent } from '../../base/log.ts'
import { must } from '../../base/refusal.ts'
import { DAY, type Seconds } from '../../base/time.ts'
import { type ChargeResult, type StreamSubmission, submit } from '../../node/schemes/streams/charging.ts'
import { type StreamFigures, streamFigures } from '../../node/schemes/streams/figures.ts'
import { grant } from '../../node/schemes/streams/grants.ts'
import { hearComplaint } from '../../node/schemes/streams/penalties.ts'
import type { StreamContext, StreamTerms } from '../../node/schemes/streams/rules.ts'
import { memoryStore } from '../../node/store/memory.ts'
import type { Random } from '../model/random.ts'
import { Timeline } from '../model/timeline.ts'

const START = Date.UTC(2026, 2, 2) / 1000
/** In messages. */
const SWEEP_EVERY = 100

/** A message that has been offered. `asked` says whether its sender first had to earn tokens. */
export interface OfferedMessage extends ChargeResult {
  readonly asked: boolean
  complain(): void
}

/** An ISP's real accounts under virtual time. Its senders earn tokens only when they are refused. */
export class Provider {
  readonly timeline = new Timeline()
  readonly #meter: StreamContext
  readonly #lag: Seconds
  #messages = 0

  constructor(terms: StreamTerms, lagDays: number, random: Random) {
    this.#lag = lagDays * DAY
    this.#meter = {
      store: memoryStore(),
      clock: () => START + Math.floor(this.timeline.now),
      random: (length) => random.bytes(length),
      log: silent,
      rules: {
        terms,
        plans: new Map(),
        startingTokens: 0,
        honeypotWeight: 1,
        answerable: Math.ceil(lagDays + 1) * DAY,
      },
    }
  }

  async send(account: string, count: number, risk: number): Promise<OfferedMessage> {
    const meter = this.#meter
    if (this.#messages % SWEEP_EVERY === 0) await meter.store.sweep(meter.clock())
    const submission: StreamSubmission = {
      account,
      sender: account,
      name: `<${++this.#messages}@isp.test>`,
      digest: '',
      recipients: Array.from({ length: count }, (_, n) => `${n}@elsewhere.test`),
      risk,
      isTraceable: true,
    }
    const complain = (): void =>
      this.timeline.at(this.timeline.now + this.#lag, () => hearComplaint(meter, submission))
    const first = await submit(meter, submission)
    if (first.shortfall?.kind !== 'tokens') return { ...first, asked: false, complain }
    must(await grant(meter, account, { tokens: first.shortfall.tokens, streams: 0 }))
    return { ...(await submit(meter, submission)), asked: true, complain }
  }

  async totals(): Promise<StreamFigures['totals']> {
    return (await streamFigures(this.#meter)).totals
  }
}
