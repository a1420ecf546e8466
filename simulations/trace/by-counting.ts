import TinyQueue from 'tinyqueue'
import type { Seconds } from '../../base/time.ts'
import { SETTLING_TIME } from '../../bonds/pledge.ts'
import { tollDue } from '../../bonds/toll.ts'
import { windowFrom } from '../../bonds/window.ts'
import { CREDIT_LIFE } from '../../node/bonds/toll/toll.ts'
import { LEARNED_LIFE, RENEWED_AFTER } from '../../node/mail/trust/lists.ts'
import { EPOCH } from '../model/environment.ts'
import { tollOn } from '../model/level.ts'
import { EvenDraws, Random } from '../model/random.ts'
import { countArrival, nothingReplayed, type Replayed, type ReplayTerms, type RoutedTrace } from './replay.ts'

interface Pledged {
  readonly from: number
  readonly to: number
  readonly until: Seconds
  state: 'open' | 'released' | 'ended'
  paidAt?: Seconds
}

/** Counts events for a year after each. They must be added in the order of time. */
class YearlyCount {
  readonly #times: Seconds[] = []
  #first = 0

  add(now: Seconds): void {
    this.#times.push(now)
  }

  count(now: Seconds): number {
    while ((this.#times[this.#first] ?? Infinity) + CREDIT_LIFE <= now) this.#first++
    return this.#times.length - this.#first
  }

  spend(now: Seconds): boolean {
    const has = this.count(now) > 0
    if (has) this.#first++
    return has
  }
}

/**
 * The same replay with counters in place of signed pledges and stores, for traces that are too long for those. It uses
 * the same windows, times and draws, and a test checks that both replays give the same figures.
 */
export function replayByCounting(routed: RoutedTrace, terms: ReplayTerms, seed: number): Replayed {
  const { messages, homes, domains } = routed
  const { poolLimits: limits } = terms
  const random = new Random(`seed/${seed}`)
  const [draws, mistakes] = [new EvenDraws(random.fork('toll')), random.fork('mistakes')]
  const filter = random.fork('filter')
  const shares = { doubted: tollOn(terms, true), other: tollOn(terms, false) }
  const replayed = nothingReplayed(routed)
  const inUse = domains.map(() => 0)
  const users = homes.map(() => ({ atRisk: 0, tolled: new YearlyCount(), lost: new YearlyCount() }))
  const pairOf = (from: number, to: number): number => from * homes.length + to
  const wrote = new Map<number, Seconds>()
  const unwelcomed = new Map<number, Pledged[]>()
  const credits = new Map<number, YearlyCount>()
  const events = new TinyQueue<{ at: Seconds; order: number; pledged: Pledged }>(
    [],
    (a, b) => a.at - b.at || a.order - b.order,
  )
  const userOf = (person: number) => users[person] as (typeof users)[number]
  const use = (person: number, change: number): void => {
    const home = homes[person] as number
    inUse[home] = (inUse[home] as number) + change
    replayed.pools[home] = Math.max(replayed.pools[home] as number, inUse[home])
  }
  const creditsFor = ({ from, to }: Pledged): YearlyCount => {
    const key = (homes[from] as number) * domains.length + (homes[to] as number)
    return credits.get(key) ?? (credits.set(key, new YearlyCount()).get(key) as YearlyCount)
  }

  function advance(now: Seconds): void {
    for (let next = events.peek(); next && next.at <= now; next = events.peek()) {
      events.pop()
      const { at, order, pledged } = next
      if (at < pledged.until) {
        const isOwed = pledged.state === 'open'
        if (!isOwed || creditsFor(pledged).spend(at)) {
          if (isOwed) replayed.spared++
          events.push({ at: pledged.until + SETTLING_TIME, order, pledged })
          continue
        }
        replayed.tolls++
        pledged.paidAt = at
        userOf(pledged.from).tolled.add(at)
      }
      if (pledged.state === 'open') use(pledged.from, -1)
      pledged.state = 'ended'
      userOf(pledged.from).atRisk--
    }
  }

  function welcome(pair: number, now: Seconds): void {
    for (const pledged of unwelcomed.get(pair) ?? []) {
      if (pledged.paidAt !== undefined && now < pledged.paidAt + CREDIT_LIFE) creditsFor(pledged).add(now)
      if (pledged.state !== 'open' || pledged.until <= now) continue
      pledged.state = 'released'
      use(pledged.from, -1)
    }
    unwelcomed.delete(pair)
  }

  for (const { from, to, at } of messages) {
    const now = EPOCH + at
    const [pair, back, user] = [pairOf(from, to), pairOf(to, from), userOf(from)]
    advance(now)
    if ((wrote.get(pair) ?? -Infinity) + RENEWED_AFTER <= now) wrote.set(pair, now)
    welcome(back, now)
    const isDoubted = filter.chance(terms.falseAlarmRate)
    if (now < (wrote.get(back) ?? -Infinity) + LEARNED_LIFE) {
      countArrival(replayed, terms, 'trusted', isDoubted)
      continue
    }
    if (
      user.atRisk >= limits.atRisk ||
      user.tolled.count(now) >= limits.tolled ||
      user.lost.count(now) >= limits.lost
    ) {
      countArrival(replayed, terms, 'unpaid', isDoubted)
      continue
    }
    const window = windowFrom(now)
    const share = isDoubted ? shares.doubted : shares.other
    const isDrawn = share > 0 && draws.fraction() < share
    const pledged: Pledged = { from, to, until: window.until, state: 'open' }
    const order = replayed.bonded
    countArrival(replayed, terms, 'bonded', isDoubted)
    use(from, 1)
    if (mistakes.chance(terms.mistakeRate)) {
      replayed.complaints++
      user.lost.add(now)
      use(from, -1)
      for (const earlier of unwelcomed.get(pair) ?? []) earlier.paidAt = undefined
      continue
    }
    user.atRisk++
    events.push({ at: isDrawn ? tollDue(window) : window.until + SETTLING_TIME, order, pledged })
    if (share > 0 && !unwelcomed.get(pair)?.push(pledged)) unwelcomed.set(pair, [pledged])
  }
  advance(Infinity)
  return replayed
}
