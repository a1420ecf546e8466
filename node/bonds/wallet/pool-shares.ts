import { Refusal } from '../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../bonds/hash.ts'
import type { Key } from '../../../bonds/keys.ts'
import { type Pledge, SETTLING_TIME } from '../../../bonds/pledge.ts'
import { GRACE } from '../../../bonds/stamp.ts'
import type { RevocationCause } from '../../../bonds/surrender.ts'
import { type Range, type Reader, scan, type Transaction, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import { findHolding, type Holding, ownerKey, POOL_LOCK, pseudonymOf, stateOf } from './holdings.ts'

/** What one user may take of the pool. */
export interface PoolLimits {
  /** The most bonds that their mail may expose. */
  readonly atRisk: number
  /** They get no more once this many were revoked as spam in a year. */
  readonly lost: number
  /** The same for bonds that were taken as tolls, which are not their fault. */
  readonly tolled: number
}

export const DEFAULT_POOL_LIMITS: PoolLimits = { atRisk: 100, lost: 25, tolled: 500 }

export type RevokedPledge = Pick<Pledge, 'id' | 'window'>

/** How many bonds stop counting against a user at each time. */
type Endings = [time: Seconds, count: number][]

interface ShareRecord {
  readonly user: string
  readonly atRisk: Endings
  readonly lost: Endings
  readonly tolled: Endings
  /** They have exposed no more bonds than this. */
  exposed: number
}

/** By user. An older record has no `tolled` or `exposed`. */
const shares = table<ShareRecord>('pool-share')

// A receiver can keep a pledge and revoke it months later, under a date inside its window. So a bond is exposed by a
// user from their first pledge of it until it is lost or expires, and only a limit on such bonds limits their losses.

/** By user, then bond: until when their own last pledge keeps the bond in use, or 0 once that is released. */
const exposures = table<Seconds>('pool-exposure')
/** By bond, then user: the short id of each of their pledges of it. */
const pledgers = table<{ user: string; pledges: number[] }>('pool-pledger')

const shortId = (id: Hash): number => Number.parseInt(id.slice(0, 12), 16)

const READ_AT_ONCE = 8
const YEAR = 365 * DAY

/** Until when a user's pledges of a bond can be revoked in time. A release does not end that. */
function riskEnds({ revoked, uses }: Holding, user: string): Seconds {
  if (revoked) return 0
  return Math.max(0, ...uses.map((use) => (use.user === user ? use.window.until + SETTLING_TIME : 0)))
}

function adjust(endings: Endings, time: Seconds, by: number): void {
  const entry = endings.findLast(([ends]) => ends === time)
  if (entry) entry[1] += by
  else if (by > 0) endings.push([time, by])
}

const total = (endings: Endings): number => endings.reduce((sum, [, count]) => sum + count, 0)

interface Choice {
  readonly again: readonly Holding[]
  readonly gone: readonly Hash[]
  readonly room: number
}

/** The pool bonds that count against one user. */
export class PoolShare {
  readonly #record: ShareRecord

  private constructor(record: ShareRecord) {
    this.#record = record
  }

  static async read(reader: Reader, user: string, now: Seconds): Promise<PoolShare> {
    const {
      atRisk = [],
      lost = [],
      tolled = [],
      exposed = 0,
    } = (await reader.get(shares, ownerKey(user))) ?? {}
    const current = (endings: Endings): Endings => endings.filter(([time, count]) => now < time && count > 0)
    return new PoolShare({
      user,
      atRisk: current(atRisk),
      lost: current(lost),
      tolled: current(tolled),
      exposed,
    })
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

  /**
   * Where this many pledges can come from. `again` are free bonds under the keys in `usable` that the user has exposed
   * already and that suit the receiver, and `room` is how many others they may have. `gone` no longer count: they are lost, too old or of a key that
   * is not in `counted`. Reuse begins at half of the limit, which keeps the other half for a message to many recipients.
   */
  async choose(
    reader: Reader,
    keys: Record<'usable' | 'counted', readonly Key[]> & {
      suits(holding: Holding, isAtLimit: boolean): boolean
    },
    wanted: number,
    limit: number,
    now: Seconds,
  ): Promise<Choice> {
    const record = this.#record
    if (record.exposed + wanted <= limit / 2) return { again: [], gone: [], room: wanted }
    const prefix = `${ownerKey(record.user)}/`
    const idle: [Hash, Seconds][] = []
    record.exposed = 0
    for await (const [key, inUseUntil] of scan(reader, exposures, prefix)) {
      record.exposed++
      if (inUseUntil <= now) idle.push([key.slice(prefix.length), inUseUntil])
    }
    const ids = idle.sort((a, b) => a[1] - b[1]).map(([id]) => id)
    const [again, gone]: [Holding[], Hash[]] = [[], []]
    while (ids.length > 0 && again.length + gone.length < wanted) {
      const page = ids.splice(0, READ_AT_ONCE)
      const holdings = await Promise.all(page.map((id) => findHolding(reader, POOL, id)))
      for (const [index, holding] of holdings.entries()) {
        const state = holding && keys.counted.includes(holding.isp) ? stateOf(holding, now) : 'expired'
        if (state === 'revoked' || state === 'expired') gone.push(page[index] as Hash)
        else if (
          state === 'free' &&
          holding &&
          keys.usable.includes(holding.isp) &&
          keys.suits(holding, record.exposed >= limit)
        )
          again.push(holding)
      }
    }
    const room = limit - record.exposed + gone.length
    // After the operator has lowered the limit, a user may have exposed more than they may now have at risk.
    const most = room < 0 ? Math.max(0, limit - this.atRisk) : wanted
    return { again: again.slice(0, Math.min(wanted, most)), gone, room: Math.max(0, room) }
  }

  forget(transaction: Transaction, gone: readonly Hash[]): void {
    for (const bond of gone) transaction.delete(exposures, `${ownerKey(this.#record.user)}/${bond}`)
    this.#record.exposed -= gone.length
  }

  /** Counts the pledge that has just been made for this user. */
  async expose(transaction: Transaction, before: Holding, pledged: Holding): Promise<void> {
    const { user } = this.#record
    const { id, expires, uses } = pledged
    const key = ownerKey(user)
    const earlier = (await transaction.get(pledgers, `${id}/${key}`))?.pledges ?? []
    if (earlier.length === 0) this.#record.exposed++
    const pledges = [...earlier, ...uses.slice(-1).map((use) => shortId(use.id))]
    transaction.put(pledgers, `${id}/${key}`, { user, pledges }, expires)
    transaction.put(exposures, `${key}/${id}`, riskEnds(pledged, user), expires)
    this.update(before, pledged)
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

  /** It is kept for as long as a bond that the user has exposed, or lost, can count. */
  write(transaction: Transaction, now: Seconds): void {
    transaction.put(shares, ownerKey(this.#record.user), this.#record, now + GRACE + YEAR)
  }
}

export async function listPoolUsers(reader: Reader, range: Range): Promise<string[]> {
  return (await reader.range(shares, range)).map(([, { user }]) => user)
}

/** Lets the user of a pledge that has been released have its bond again. */
export function noteRelease(transaction: Transaction, { id, expires }: Holding, user: string): void {
  transaction.put(exposures, `${ownerKey(user)}/${id}`, 0, expires)
}

/** A pool bond is lost to the user whose pledge was revoked, however long ago they made it. It counts against nobody else. */
export async function chargeLoss(
  transaction: Transaction,
  before: Holding,
  pledge: RevokedPledge | undefined,
  cause: RevocationCause,
  now: Seconds,
): Promise<void> {
  let loser = before.uses.find(({ id }) => id === pledge?.id)?.user
  for await (const [key, { user, pledges }] of scan(transaction, pledgers, `${before.id}/`)) {
    if (pledge && pledges.includes(shortId(pledge.id))) loser ??= user
    transaction.delete(pledgers, key)
    transaction.delete(exposures, `${ownerKey(user)}/${before.id}`)
  }
  for (const user of new Set([loser, ...before.uses.map((use) => use.user)])) {
    if (user === undefined) continue
    const share = await PoolShare.read(transaction, user, now)
    share.update(before, { ...before, revoked: true })
    if (user === loser) share.lose(cause, now)
    share.write(transaction, now)
  }
}

const AGAINST_FRESH_SHARE = 'under a hash, so that erasing gives nobody a new share of the pool'

export const poolShareRecords = [
  userRecords({
    table: pledgers,
    what: 'pool bonds that a late revocation would be charged to them for',
    names: ({ user }) => [user],
    lock: () => POOL_LOCK,
    left: (record) => ({ ...record, user: pseudonymOf(record.user) }),
    why: AGAINST_FRESH_SHARE,
  }),
  userRecords({
    table: exposures,
    what: 'pool bonds that count against their limit',
    keyOf: (user) => `${ownerKey(user)}/`,
    show: (inUseUntil) => ({ inUseUntil }),
    left: (record) => record,
    why: AGAINST_FRESH_SHARE,
  }),
  userRecords({
    table: shares,
    what: 'counts of pool bonds at risk and lost',
    keyOf: ownerKey,
    lock: () => POOL_LOCK,
    left: (record) => ({ ...record, user: pseudonymOf(record.user) }),
    why: AGAINST_FRESH_SHARE,
  }),
]
