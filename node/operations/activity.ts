import { type Clock, DAY, HOUR, isoTime, MINUTE, type Seconds } from '../../base/time.ts'
import type { HistoryEvent, Outcome } from '../mail/history/history.ts'
import type { Verdict } from '../postage/postage.ts'
import { type UnpaidCause, unpaidCause } from './unpaid.ts'

export const SPANS = ['minutes', 'hour', 'day'] as const
export type ActivitySpan = (typeof SPANS)[number]

/** Each span is counted in this many tallies: for example, an hour in tallies of one minute. */
const STEPS = 60
const STEP: Record<ActivitySpan, Seconds> = {
  minutes: (5 * MINUTE) / STEPS,
  hour: HOUR / STEPS,
  day: DAY / STEPS,
}
const LATEST = 50

/** Recipients of arriving mail by verdict, and of leaving mail by whether it had postage, and if not, why. */
export type ActivityCounts = Record<Verdict['result'] | 'paid' | 'unpaid' | UnpaidCause, number>

const NOTHING: ActivityCounts = {
  pass: 0,
  fail: 0,
  temperror: 0,
  none: 0,
  paid: 0,
  unpaid: 0,
  notTakingPart: 0,
  noBond: 0,
  otherUnpaid: 0,
}

/** A tally, and which step since 1970 it is for. */
type Slot = { index: number; tally: ActivityCounts }

/** One recipient's part in an event. */
export interface ActivityLine extends Outcome, Pick<HistoryEvent, 'kind' | 'name' | 'sender'> {
  readonly serial: number
  readonly at: string
}

export interface ActivityReport {
  /** When counting began. */
  readonly since: string
  /** When the first tally begins, and how long each is. The last is still being counted. */
  readonly from: string
  readonly step: Seconds
  readonly tallies: readonly ActivityCounts[]
  /** The newest first. */
  readonly latest: readonly ActivityLine[]
}

function countedAs(kind: HistoryEvent['kind'], outcome: Outcome): (keyof ActivityCounts)[] {
  const { action, result, postage, reason } = outcome
  if (action === 'send') return postage ? ['paid'] : ['unpaid', unpaidCause(reason)]
  return kind === 'received' && result ? [result] : []
}

/** What this host has lately done with mail, for a person who is watching. It is in memory, and of a fixed size. */
export class Activity {
  readonly #clock: Clock
  readonly #since: Seconds
  /** For each span, a ring of its latest tallies. */
  readonly #rings: Record<ActivitySpan, Slot[]> = { minutes: [], hour: [], day: [] }
  readonly #latest: (Omit<ActivityLine, 'at'> & { at: Seconds })[] = []
  #serial = 0

  constructor(clock: Clock) {
    this.#clock = clock
    this.#since = clock()
  }

  hear({ kind, at, name, sender, outcomes }: HistoryEvent): void {
    for (const outcome of outcomes) {
      this.#latest[this.#serial % LATEST] = { serial: this.#serial++, at, kind, name, sender, ...outcome }
      for (const counted of countedAs(kind, outcome))
        for (const span of SPANS) this.#tallyAt(span, Math.floor(at / STEP[span]))[counted]++
    }
  }

  report(span: ActivitySpan): ActivityReport {
    const step = STEP[span]
    const first = Math.floor(this.#clock() / step) - STEPS + 1
    return {
      since: isoTime(this.#since),
      from: isoTime(first * step),
      step,
      tallies: Array.from({ length: STEPS }, (_, offset) => ({ ...this.#tallyAt(span, first + offset) })),
      latest: this.#latest
        .toSorted((a, b) => b.serial - a.serial)
        .map((line) => ({ ...line, at: isoTime(line.at) })),
    }
  }

  #tallyAt(span: ActivitySpan, index: number): ActivityCounts {
    const ring = this.#rings[span]
    const found = ring[index % STEPS]
    if (found?.index === index) return found.tally
    const tally = { ...NOTHING }
    ring[index % STEPS] = { index, tally }
    return tally
  }
}
