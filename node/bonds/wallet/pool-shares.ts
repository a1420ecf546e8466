import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { SETTLING_TIME } from '../../../bonds/pledge.ts'
import type { RevocationCause } from '../../../bonds/surrender.ts'
import { type Range, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { findHolding, type Holding, ownerKey, stateOf } from './holdings.ts'

/** What one user may take of the pool. */
export interface PoolLimits {
  /** The most bonds that they may have at risk at once. */
  readonly atRisk: number
  /** They get no more once this many were revoked as spam in a year. */
  readonly lost: number
  /** The same for bonds that were taken as tolls, which are not their fault. */
  readonly tolled: number
}

export const DEFAULT_POOL_LIMITS: PoolLimits = { atRisk: 100, lost: 25, tolled: 500 }

/** How many bonds stop counting against a user at each time. */
type Endings = [time: Seconds, count: number][]

interface ShareRecord {
  readonly user: string
  readonly atRisk: Endings
  readonly lost: Endings
  readonly tolled: Endings
}

/** By user. An older record has no `tolled`. */
const shares = table<ShareRecord>('pool-share')
/** The bonds whose last pledge was released, and when its risk ends: by that pledge's user, then bond. */
const released = table<Seconds>('pool-released')

const YEAR = 365 * DAY

/**
 * Until when a bond counts against a user. A release does not end that, because a revocation can follow it:
 * with a receiver who released everything, one account could otherwise expose the whole pool.
 */
function riskEnds({ revoked, uses }: Holding, user: string): Seconds {
  if (revoked) return 0
  return Math.max(0, ...uses.map((use) => (use.user === user ? use.window.until + SETTLING_TIME : 0)))
}

function releasedKey({ id, revoked, uses }: Holding): string | undefined {
  const last = uses.at(-1)
  return !revoked && last?.release && last.user !== undefined ? `${ownerKey(last.user)}/${id}` : undefined
}

function adjust(endings: Endings, time: Seconds, by: number): void {
  const entry = endings.findLast(([ends]) => ends === time)
  if (entry) entry[1] += by
  else if (by > 0) endings.push([time, by])
}

const total = (endings: Endings): number => endings.reduce((sum, [, count]) => sum + count, 0)

/** The pool bonds that count against one user. */
export class PoolShare {
  readonly #record: ShareRecord

  private constructor(record: ShareRecord) {
    this.#record = record
  }

  static async read(reader: Reader, user: string, now: Seconds): Promise<PoolShare> {
    const { atRisk = [], lost = [], tolled = [] } = (await reader.get(shares, ownerKey(user))) ?? {}
    const current = (endings: Endings): Endings => endings.filter(([time, count]) => now < time && count > 0)
    return new PoolShare({ user, atRisk: current(atRisk), lost: current(lost), tolled: current(tolled) })
  }

  get atRisk(): number {
    return total(this.#record.atRisk)
  }

  get lost(): number {
    return total(this.#record.lost)
  }

  get tolled(): number {
    return total(this.#record.tolled)
  }

  /** Why this user gets no more of the pool for now, if they have cost it too much. */
  checkLosses(limits: PoolLimits): Refusal | undefined {
    const { user } = this.#record
    if (this.lost >= limits.lost)
      return new Refusal('no-free-bond', `${user} has lost ${this.lost} pool bonds in a year`)
    if (this.tolled >= limits.tolled)
      return new Refusal('no-free-bond', `${user} has cost the pool ${this.tolled} tolls in a year`)
    return undefined
  }

  /** Free bonds that count against this user already, and so cost none of the share. */
  async findReleased(reader: Reader, keys: readonly Key[], wanted: number, now: Seconds): Promise<Holding[]> {
    const found: Holding[] = []
    const prefix = `${ownerKey(this.#record.user)}/`
    for await (const [key, ends] of scan(reader, released, prefix)) {
      if (found.length >= wanted) break
      const holding = now < ends && (await findHolding(reader, POOL, key.slice(prefix.length)))
      if (holding && keys.includes(holding.isp) && stateOf(holding, now) === 'free') found.push(holding)
    }
    return found
  }

  /** Updates the count at risk for a change to one holding. */
  update(before: Holding, after: Holding): void {
    adjust(this.#record.atRisk, riskEnds(before, this.#record.user), -1)
    const ends = riskEnds(after, this.#record.user)
    if (ends > 0) adjust(this.#record.atRisk, ends, 1)
  }

  lose(cause: RevocationCause, now: Seconds): void {
    adjust(cause === 'toll' ? this.#record.tolled : this.#record.lost, now + YEAR, 1)
  }

  write(transaction: Transaction): void {
    const { user, atRisk, lost, tolled } = this.#record
    const last = [...atRisk, ...lost, ...tolled].reduce((latest, [time]) => Math.max(latest, time), 1)
    transaction.put(shares, ownerKey(user), this.#record, last)
  }
}

export async function listPoolUsers(reader: Reader, range: Range): Promise<string[]> {
  return (await reader.range(shares, range)).map(([, { user }]) => user)
}

/** Keeps the list of released pool bonds in step with a holding. */
export function listIfReleased(transaction: Transaction, before: Holding, after: Holding): void {
  const [was, is] = [releasedKey(before), releasedKey(after)]
  const ends = after.uses.at(-1)?.window.until ?? 0
  if (was) transaction.delete(released, was)
  if (is) transaction.put(released, is, ends, ends)
}

/** A pool bond is lost to the user whose pledge was revoked, who need not be its latest. It is at risk for nobody. */
export async function chargeLoss(
  transaction: Transaction,
  before: Holding,
  pledge: Hash | undefined,
  cause: RevocationCause,
  now: Seconds,
): Promise<void> {
  const loser = before.uses.find(({ id }) => id === pledge)?.user
  for (const user of new Set(before.uses.flatMap((use) => use.user ?? []))) {
    const share = await PoolShare.read(transaction, user, now)
    share.update(before, { ...before, revoked: true })
    if (user === loser) share.lose(cause, now)
    share.write(transaction)
  }
}
