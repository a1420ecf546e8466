import { DAY, HOUR, type Seconds } from '../../../base/time.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { freeAt } from '../../../bonds/pledge.ts'
import { SKEW, windowFrom } from '../../../bonds/window.ts'
import { type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import {
  type Balance,
  forgottenAt,
  type Holding,
  holdingsOf,
  lastsThroughWindow,
  ownerKey,
  walletLock,
} from './holdings.ts'

/** A bond in a queue, and when it comes free. */
export interface Queued {
  readonly id: Hash
  readonly freeAt: Seconds
}

/** The bonds of one shelf that expire on one day. */
type Cohort = [
  day: Seconds,
  /** Free, or in use and able to be pledged again afterwards. */
  reusable: number,
  /** In their last use, or past it. */
  spent: number,
  revoked: number,
  /** No bond of these has an earlier place in the queue. */
  first: string,
]

/** The bonds of one shelf whose use ends in the hour up to this time. */
type Returning = [hour: Seconds, reusable: number, spent: number]

/** The bonds of one key and one grade. */
export type Shelf = Pick<Holding, 'isp' | 'grade'>

const nameOf = ({ isp, grade }: Shelf): string => (grade ? `${isp}+${grade}` : isp)

function shelfNamed(name: string): Shelf {
  const [isp = '', grade] = name.split('+')
  return { isp, grade: grade as Holding['grade'] }
}

/** By the name of a shelf. `returned` is the latest hour that has been dropped from `returning`. */
type Counts = Record<string, { cohorts: Cohort[]; returning: Returning[]; returned?: Seconds }>

/** By owner. Every pledge rewrites up to a year of cohorts, and JSON is quicker than CBOR for that. */
const tallies = table<string>('bond-tally')
/** The reusable bonds: by owner, shelf and day of expiry, then when they come free. */
const places = table<0>('bond-place')

const TIME_DIGITS = 10
/** Enough of a place to skip the rows deleted before it, which a store would otherwise step over one by one. */
const MARK_LENGTH = TIME_DIGITS + 4
const NOWHERE = '~'

const timeMark = (time: Seconds): string => String(time).padStart(TIME_DIGITS, '0')

/** A large wallet counts its bonds' lives in whole days, so that all of a cohort grow too old together. */
export const wholeDays = (time: Seconds): Seconds => time - (time % DAY)

/**
 * What makes a large wallet as quick as a small one: its bonds counted by the day on which they expire and
 * the hour in which they come free, and a queue for each day. It can always be made again from the holdings.
 */
export class Tally {
  readonly #prefix: string
  readonly #counts: Counts

  private constructor(owner: string, counts: Counts) {
    this.#prefix = ownerKey(owner)
    this.#counts = counts
  }

  static async read(reader: Reader, owner: string): Promise<Tally | undefined> {
    const counts = await reader.get(tallies, ownerKey(owner))
    return counts === undefined ? undefined : new Tally(owner, JSON.parse(counts))
  }

  /** Reads the whole wallet. */
  static async make(transaction: Transaction, owner: string): Promise<Tally> {
    const tally = new Tally(owner, {})
    const held: Holding[] = []
    const stale: string[] = []
    // All is read before anything is written, since a read costs more for each change that it must look through.
    for await (const holding of holdingsOf(transaction, owner)) held.push(holding)
    for await (const [key] of scan(transaction, places, `${tally.#prefix}/`)) stale.push(key)
    for (const key of stale) transaction.delete(places, key)
    for (const holding of held) tally.count(transaction, holding, 1)
    return tally
  }

  /** Counts a holding in, or out. */
  count(transaction: Transaction, holding: Holding, by: 1 | -1): void {
    const { id, expires, uses, revoked } = holding
    const name = nameOf(holding)
    const day = wholeDays(expires)
    const free = freeAt(uses)
    this.#counts[name] ??= { cohorts: [], returning: [] }
    const { cohorts, returning } = this.#counts[name]
    const cohort = entryFor(cohorts, [day, 0, 0, 0, NOWHERE])
    const column = lastsThroughWindow({ expires: day }, free) ? 1 : 2
    cohort[revoked ? 3 : column] += by
    if (revoked) return
    if (free > (uses.at(-1)?.window.from ?? 0))
      entryFor(returning, [Math.ceil(free / HOUR) * HOUR, 0, 0])[column] += by
    if (column === 2) return
    const place = timeMark(free) + id
    const key = this.#queueOf(holding, day) + place
    if (by < 0) transaction.delete(places, key)
    else transaction.put(places, key, 0, expires)
    if (by > 0 && place < cohort[4]) cohort[4] = place.slice(0, MARK_LENGTH)
  }

  gradesOf(key: Key): Holding['grade'][] {
    return Object.keys(this.#counts)
      .map(shelfNamed)
      .flatMap(({ isp, grade }) => (isp === key ? [grade] : []))
  }

  /** Up to `wanted` free bonds, from the cohorts that have waited longest. A caller who writes the tally must pledge them all. */
  async take(reader: Reader, shelf: Shelf, wanted: number, now: Seconds): Promise<Queued[]> {
    const taken: Queued[] = []
    const notYet = timeMark(now + 1)
    const { until } = windowFrom(now)
    const due = (this.#counts[nameOf(shelf)]?.cohorts ?? [])
      .filter(([day, , , , first]) => until <= day && first < notYet)
      .map((cohort) => ({ cohort, since: Number(cohort[4].slice(0, TIME_DIGITS)) }))
      .sort((a, b) => a.since - b.since || a.cohort[0] - b.cohort[0])
    for (const { cohort } of due) {
      const room = wanted - taken.length
      if (room <= 0) break
      const prefix = this.#queueOf(shelf, cohort[0])
      const rows = await reader.range(places, { prefix, after: prefix + cohort[4], limit: room + 1 })
      const next = rows.map(([key]) => key.slice(prefix.length))
      const free = next.slice(0, room).filter((place) => place < notYet)
      cohort[4] = next[free.length]?.slice(0, MARK_LENGTH) ?? NOWHERE
      for (const place of free)
        taken.push({ id: place.slice(TIME_DIGITS), freeAt: Number(place.slice(0, TIME_DIGITS)) })
    }
    return taken
  }

  /** A bond that silence has freed is counted as free from the next whole hour. Those of other keys have expired. */
  balance(keys: readonly Key[], now: Seconds, isWanted = (_: Shelf) => true): Balance {
    const balance = { free: 0, inUse: 0, revoked: 0, expired: 0 }
    const { until } = windowFrom(now)
    for (const [name, { cohorts, returning }] of Object.entries(this.#counts)) {
      const shelf = shelfNamed(name)
      if (!isWanted(shelf)) continue
      const shown = cohorts.filter(([day]) => now < forgottenAt({ expires: day }))
      const out = keys.includes(shelf.isp) ? returning.filter(([hour]) => now < hour) : []
      const inUse = sum(out, ([, reusable, spent]) => reusable + spent)
      const lasting = keys.includes(shelf.isp) ? this.lasting(shelf, until) : 0
      const free = Math.max(0, lasting - sum(out, ([, reusable]) => reusable))
      balance.free += free
      balance.inUse += inUse
      balance.revoked += sum(shown, ([, , , revoked]) => revoked)
      balance.expired += Math.max(0, sum(shown, ([, reusable, spent]) => reusable + spent) - free - inUse)
    }
    return balance
  }

  /** How many of a shelf's bonds, free or in use, could be pledged for a window that ends at this time. */
  lasting(shelf: Shelf, until: Seconds): number {
    const cohorts = this.#counts[nameOf(shelf)]?.cohorts.filter(([day]) => until <= day) ?? []
    return sum(cohorts, ([, reusable]) => reusable)
  }

  /** Whether a clock that was ahead has had it count as free some bonds that are still in use. */
  isAheadOf(now: Seconds): boolean {
    return Object.values(this.#counts).some(({ returned = 0 }) => now + SKEW < returned)
  }

  /** Drops the counts of bonds that a sweep has deleted. */
  forget(sweptUntil: Seconds): void {
    for (const [name, counts] of Object.entries(this.#counts)) {
      counts.cohorts = counts.cohorts.filter(([day]) => sweptUntil < forgottenAt({ expires: day + DAY }))
      if (counts.cohorts.length === 0) delete this.#counts[name]
    }
  }

  write(transaction: Transaction, now: Seconds): void {
    let last = 0
    for (const counts of Object.values(this.#counts)) {
      for (const [hour] of counts.returning)
        if (hour <= now) counts.returned = Math.max(hour, counts.returned ?? 0)
      counts.returning = counts.returning.filter(
        ([hour, reusable, spent]) => now < hour && reusable + spent > 0,
      )
      last = Math.max(last, ...counts.cohorts.map(([day]) => day))
    }
    transaction.put(tallies, this.#prefix, JSON.stringify(this.#counts), forgottenAt({ expires: last + DAY }))
  }

  #queueOf({ isp, grade }: Shelf, day: Seconds): string {
    return `${this.#prefix}/${nameOf({ isp: isp.slice(0, 16), grade })}/${day / DAY}/`
  }
}

/** The entry for the same time as `blank`, which is added if there is none. */
function entryFor<T extends Cohort | Returning>(entries: T[], blank: T): T {
  const found = entries.findLast(([time]) => time === blank[0])
  if (!found) entries.push(blank)
  return found ?? blank
}

function sum<T>(entries: readonly T[], count: (entry: T) => number): number {
  const all = entries.reduce((total, entry) => total + count(entry), 0)
  return Math.max(0, all)
}

export const tallyRecords = [
  userRecords({ table: tallies, what: 'counts of own bonds', keyOf: ownerKey, lock: walletLock }),
  userRecords({
    table: places,
    what: 'places of own bonds in a queue',
    keyOf: (owner) => `${ownerKey(owner)}/`,
    show: () => undefined,
    lock: walletLock,
  }),
]
