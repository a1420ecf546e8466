import { DAY } from '../../base/time.ts'
import { domainOf } from '../../bonds/address.ts'
import { EPOCH } from '../model/environment.ts'
import type { Random } from '../model/random.ts'
import type { Moment } from '../model/timeline.ts'
import type { Letters } from './letters.ts'

/** The letters of a trace that go from one ISP to another, in the order of time. */
export interface Crossings {
  readonly letters: readonly Crossing[]
  /** Each person's ISP. */
  readonly homes: readonly number[]
  /** Each ISP's domain, where it has one of the trace's to itself. */
  readonly domains: readonly (string | undefined)[]
}

export interface Crossing {
  readonly from: number
  readonly to: number
  readonly at: Moment
}

/** What a replay has to show. */
export interface Replayed {
  trusted: number
  bonded: number
  tolls: number
  spared: number
  complaints: number
  /** For each ISP, the most bonds that it had in use at once. */
  readonly pools: number[]
}

export function nothingReplayed({ domains }: Crossings): Replayed {
  return { trusted: 0, bonded: 0, tolls: 0, spared: 0, complaints: 0, pools: domains.map(() => 0) }
}

const USUAL_ISPS = 7
const WEEK = 7 * DAY
/** A trace that begins later than this has dates, and not seconds since its start. */
const FIRST_DATE = 1e8

/** Deals whole domains out to the ISPs, or people if there are not two domains. By default a domain is an ISP. */
export function crossingsOf(trace: Letters, wanted: number | undefined, random: Random): Crossings {
  const domains = trace.names.map((name) => (name.includes('@') ? domainOf(name) : name))
  const hasDomains = trace.names.some((name) => name.includes('@')) && new Set(domains).size > 1
  const groups = hasDomains ? domains : trace.names
  const dealt = [...new Set(groups)]
    .map((group) => ({ group, order: random.fraction() }))
    .sort((a, b) => a.order - b.order)
  const isps = Math.min(dealt.length, wanted ?? (hasDomains ? dealt.length : USUAL_ISPS))
  const homeOf = new Map(dealt.map(({ group }, place) => [group, place % isps]))
  const homes = groups.map((group) => homeOf.get(group) as number)

  const order = trace.inOrder()
  const first = trace.times[order[0] as number] as number
  // Windows count business days, so dates keep their weekdays.
  const start = first - (first > FIRST_DATE ? (((first - EPOCH) % WEEK) + WEEK) % WEEK : 0)
  const letters = order
    .map((place) => ({
      from: trace.senders[place] as number,
      to: trace.recipients[place] as number,
      at: Math.floor((trace.times[place] as number) - start),
    }))
    .filter(({ from, to }) => homes[from] !== homes[to])
  const isOwn = hasDomains && isps === dealt.length
  return { letters, homes, domains: dealt.slice(0, isps).map(({ group }) => (isOwn ? group : undefined)) }
}
