import { BOND_SECONDS, BOND_USES, costByFormula } from '../bonds/price.ts'

/** The values that a parameter may take, from the one that costs a spammer least to the one that costs most. */
export interface ParameterRange {
  readonly weakest: number
  readonly strongest: number
  readonly isWhole: boolean
}

/** A fraction is rounded to as many digits as a person would type. */
const DIGITS = 4
const HALVINGS = 200

/** The weakest value that reaches a target, for a cost that grows along the range. Null if none does. */
function weakestThat(reaches: (value: number) => boolean, range: ParameterRange): number | null {
  let { weakest: short, strongest: enough } = range
  if (reaches(short)) return short
  if (!reaches(enough)) return null
  for (let step = 0; step < HALVINGS; step++) {
    const middle = range.isWhole ? Math.floor((short + enough) / 2) : (short + enough) / 2
    if (reaches(middle)) enough = middle
    else short = middle
  }
  if (range.isWhole) return enough
  const rounded = Number(enough.toPrecision(DIGITS))
  const unit =
    10 ** (Math.floor(Math.log10(enough)) + 1 - DIGITS) * Math.sign(range.strongest - range.weakest)
  return reaches(rounded) ? rounded : Number((rounded + unit).toPrecision(DIGITS))
}

/** For each parameter, the value at which it reaches the target while the others stay as they are. */
function solveEach<Name extends string, Model extends Record<Name, number>>(
  model: Model,
  ranges: Record<Name, ParameterRange>,
  reaches: (model: Model) => boolean,
): Record<Name, number | null> {
  const found = Object.entries<ParameterRange>(ranges).map(([name, range]) => [
    name,
    weakestThat((value) => reaches({ ...model, [name]: value }), range),
  ])
  return Object.fromEntries(found)
}

/** A cost that falls short by a rounding error alone has reached its target. */
function meets(cost: number, target: number): boolean {
  return cost >= target * (1 - 1e-12)
}

/** A spammer who obeys every rule, and reuses a bond until it is revoked or expires. */
interface BondEconomics {
  /** The work for one bond. */
  readonly bondSeconds: number
  /** The messages that it can cover before it expires. */
  readonly uses: number
  /** The chance that a complaint revokes a message's bond. */
  readonly complaintRate: number
  /** The share of the others that the receiver takes as its toll. */
  readonly toll: number
}

/** Taylor and Herath's bond, used for two business days at a time for a year. */
export const USUAL_BOND: BondEconomics = {
  bondSeconds: BOND_SECONDS,
  uses: BOND_USES,
  complaintRate: 0.001,
  toll: 0,
}

export const BOND_RANGES = {
  bondSeconds: { weakest: 0, strongest: 1e12, isWhole: false },
  uses: { weakest: 1e9, strongest: 1, isWhole: true },
  complaintRate: { weakest: 0, strongest: 1, isWhole: false },
  toll: { weakest: 0, strongest: 1, isWhole: false },
} satisfies Record<keyof BondEconomics, ParameterRange>

export function secondsPerMessage({ bondSeconds, complaintRate, toll, uses }: BondEconomics): number {
  return costByFormula(bondSeconds, complaintRate + toll * (1 - complaintRate), uses)
}

/** The values at which a message costs a spammer at least this many seconds. */
export function bondWaysTo(target: number, model: BondEconomics): Record<keyof BondEconomics, number | null> {
  return solveEach(model, BOND_RANGES, (changed) => meets(secondsPerMessage(changed), target))
}

// Goodman and Rounthwaite's model (section 4.3). A spammer sends a stream's whole day at once, each day,
// until the first complaint has come back.

export interface OutboundEconomics {
  /** C: the cents that a token costs. */
  readonly price: number
  /** n: the recipients that a token pays for. */
  readonly every: number
  /** k: the tokens after which a stream is free. */
  readonly times: number
  /** D: a stream's recipients a day. */
  readonly daily: number
  /** L: the days from a spam to its complaint. */
  readonly lag: number
  /** p: the chance that a spam draws a complaint. */
  readonly complaintRate: number
}

/** The paper's first example. */
export const PAPER: OutboundEconomics = {
  price: 2,
  every: 100,
  times: 10,
  daily: 100,
  lag: 2,
  complaintRate: 0.001,
}

export const OUTBOUND_RANGES = {
  price: { weakest: 0, strongest: 1e9, isWhole: false },
  every: { weakest: 1e9, strongest: 1, isWhole: true },
  times: { weakest: 0, strongest: 1e9, isWhole: true },
  daily: { weakest: 1e7, strongest: 1, isWhole: true },
  lag: { weakest: 3650, strongest: 0, isWhole: true },
  complaintRate: { weakest: 0, strongest: 1, isWhole: false },
} satisfies Record<keyof OutboundEconomics, ParameterRange>

/** A stream's life: so many batches for certain, and each later one with `e^decay` times the chance of the last. */
interface Life {
  readonly batch: number
  readonly certain: number
  readonly decay: number
}

/** Part of a day's lag lets out a whole batch. With none, each message waits on the last, as in section 4.1. */
function lifeOf({ daily, lag, complaintRate }: OutboundEconomics): Life {
  const batch = lag === 0 ? 1 : daily
  return { batch, certain: Math.max(1, Math.ceil(lag)), decay: batch * Math.log1p(-complaintRate) }
}

/** The sum of `count` terms from 1, each `e^decay` times the last. */
function series(decay: number, count: number): number {
  if (decay === 0 || count === 0) return count
  return Math.expm1(decay * count) / Math.expm1(decay)
}

/** The chance that the message with this many before it is sent. */
function chanceOf({ batch, certain, decay }: Life, before: number): number {
  const risks = Math.floor(before / batch) + 1 - certain
  return risks > 0 ? Math.exp(decay * risks) : 1
}

/** How many of its first `count` messages a stream sends, on average. */
function sentOfFirst(life: Life, count: number): number {
  const { batch, certain, decay } = life
  const batches = Math.floor(count / batch)
  if (batches < certain) return count
  const whole = batch * (certain + Math.exp(decay) * series(decay, batches - certain))
  return count === Infinity ? whole : whole + (count % batch) * chanceOf(life, count)
}

/** Infinite if nobody complains. */
export function messagesPerStream(model: OutboundEconomics): number {
  return sentOfFirst(lifeOf(model), Infinity)
}

/**
 * The cost if each of the first nk messages pays C/n. This is the sum behind the paper's formula, and equals it
 * where its assumptions hold: that nk is a multiple of D, and no less than LD.
 */
export function centsPerMessage(model: OutboundEconomics): number {
  const { price, every, times } = model
  return ((price / every) * sentOfFirst(lifeOf(model), every * times)) / messagesPerStream(model)
}

/** The cost if a token is paid whole before the first message that it covers, as a node demands. It is never less. */
export function centsInWholeTokens(model: OutboundEconomics): number {
  const { price, every, times } = model
  const life = lifeOf(model)
  const certain = Math.min(times, Math.ceil((life.certain * life.batch) / every))
  let tokens = certain
  // A payment comes `every` batches after the one that is `batch` payments before it, so each of these starts a series.
  for (let index = certain; index < Math.min(times, certain + life.batch); index++)
    tokens +=
      chanceOf(life, index * every) * series(life.decay * every, Math.ceil((times - index) / life.batch))
  return (price * tokens) / messagesPerStream(model)
}

/** The paper's closed form as it is printed. Null where the lag is longer than the payments, and it has no meaning. */
export function byPaperFormula(model: OutboundEconomics): number | null {
  const { price, every, times, daily, lag, complaintRate } = model
  const paidDays = (every * times) / daily
  const decay = daily * Math.log1p(-complaintRate)
  if (lag > paidDays) return null
  const free = Math.exp(decay * (1 + paidDays - lag)) / (Math.exp(decay) - lag * Math.expm1(decay))
  return Number.isNaN(free) ? null : (price / every) * (1 - free)
}

interface OutboundWays {
  readonly alone: Record<keyof OutboundEconomics, number | null>
  /** For some round values of `every`, the fewest payments that reach the target. */
  readonly schedules: { every: number; times: number; centsPerMessage: number }[]
}

const ROUND = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]

/** The settings at which a message costs a spammer at least this many cents. */
export function outboundWaysTo(target: number, model: OutboundEconomics): OutboundWays {
  const reaches = (changed: OutboundEconomics): boolean => meets(centsPerMessage(changed), target)
  const schedules = ROUND.flatMap((every) => {
    const times = weakestThat((times) => reaches({ ...model, every, times }), OUTBOUND_RANGES.times)
    return times === null
      ? []
      : { every, times, centsPerMessage: centsPerMessage({ ...model, every, times }) }
  })
  return { alone: solveEach(model, OUTBOUND_RANGES, reaches), schedules }
}
