import { Refusal } from '../../../../base/refusal.ts'
import type { Seconds } from '../../../../base/time.ts'
import type { Bond } from '../../../../bonds/bond.ts'
import { POOL } from '../../../../bonds/bound-stamp.ts'
import type { Key } from '../../../../bonds/keys.ts'
import { freeAt } from '../../../../bonds/reuse.ts'
import type { Context } from '../../../context.ts'
import { type Reader, type Transaction, table } from '../../../store/store.ts'
import {
  type Balance,
  findHolding,
  firstHoldings,
  firstQueued,
  forgottenAt,
  freeBonds,
  type Holding,
  lastsThroughWindow,
  listOwners,
  ownerKey,
  ownerOf,
  type Queued,
  saveHolding,
  stateOf,
} from './holdings.ts'
import { checkNotSuspended } from './suspension.ts'
import { Tally, wholeDays } from './tally.ts'

/** A wallet with more bonds than this has a tally. A smaller one is simply read. */
export const SMALL_WALLET = 64

/** One owner's bonds, open for change under that owner's lock. The pool's owner is `POOL`. */
export class OwnedBonds {
  readonly transaction: Transaction
  readonly #owner: string
  #tally: Tally | undefined
  #isChanged = false

  private constructor(transaction: Transaction, owner: string, tally: Tally | undefined) {
    this.transaction = transaction
    this.#owner = owner
    this.#tally = tally
  }

  static edit<T>(
    { store, clock }: Pick<Context, 'store' | 'clock'>,
    owner: string,
    work: (bonds: OwnedBonds) => Promise<T>,
  ): Promise<T> {
    return store.transact(`wallet/${ownerKey(owner)}`, async (transaction) => {
      const bonds = new OwnedBonds(transaction, owner, await Tally.read(transaction, owner))
      if (bonds.#tally?.isAheadOf(clock())) await bonds.#recount()
      const result = await work(bonds)
      if (bonds.#isChanged) bonds.#tally?.write(transaction, clock())
      return result
    })
  }

  /** Resolves to whether the bond is new. One that is here already stays as it is, above all if it is in use. */
  async add(bond: Bond, isp: Key, now: Seconds): Promise<boolean | Refusal> {
    const { transaction } = this
    // A CAPTCHA can be offered for two owners at once, and one bond in two wallets would convict us.
    await transaction.lock(`bond/${bond.id}`)
    if (await ownerOf(transaction, bond.id)) return false
    const sweptUntil = await transaction.sweptUntil()
    // If the clock has been far ahead, this may be a bond whose pledges were swept away with it.
    if (!lastsThroughWindow(bond, now) || forgottenAt(bond) <= sweptUntil)
      return new Refusal('expired', 'the bond is too near its expiry to be pledged')
    this.save(undefined, { ...bond, isp, revoked: false, uses: [] })
    const tally = await this.tallyIfLarge()
    tally?.forget(sweptUntil)
    return true
  }

  /** Up to `wanted` free bonds, beginning with those that have been free the longest. The caller must pledge them all. */
  async take(isp: Key, wanted: number, now: Seconds): Promise<Holding[]> {
    const { transaction } = this
    if (wanted === 0) return []
    const queued = await findFree(transaction, this.#tally, isp, this.#owner, wanted, now)
    const read = (bonds: Queued[]): Promise<(Holding | undefined)[]> =>
      Promise.all(bonds.map(({ id }) => findHolding(transaction, this.#owner, id)))
    const free = (await read(queued)).filter(
      (holding, index): holding is Holding =>
        holding?.isp === isp && !holding.revoked && freeAt(holding.uses) === queued[index]?.freeAt,
    )
    if (!this.#tally) return free
    // A host of a release that keeps no tallies may have had this store. Only the holdings are believed.
    const head =
      queued.length === 0 && this.#owner !== POOL && (await firstQueued(transaction, isp, this.#owner))
    const isMissed =
      head && head.freeAt <= now && lastsThroughWindow({ expires: wholeDays(head.expires) }, now)
    if (free.length === queued.length && !isMissed) return free
    const tally = await this.#recount()
    const again = await tally.take(transaction, isp, wanted, now)
    return (await read(again)).filter((holding) => holding !== undefined)
  }

  save(before: Holding | undefined, holding: Holding): void {
    saveHolding(this.transaction, before, holding)
    if (before) this.#tally?.count(this.transaction, before, -1)
    this.#tally?.count(this.transaction, holding, 1)
    this.#isChanged = true
  }

  async tallyIfLarge(): Promise<Tally | undefined> {
    if (this.#tally) return this.#tally
    const isLarge =
      this.#owner === POOL ||
      (await firstHoldings(this.transaction, this.#owner, SMALL_WALLET + 1)).length > SMALL_WALLET
    return isLarge ? this.#recount() : undefined
  }

  async #recount(): Promise<Tally> {
    this.#tally = await Tally.make(this.transaction, this.#owner)
    this.#isChanged = true
    return this.#tally
  }
}

async function findFree(
  reader: Reader,
  tally: Tally | undefined,
  isp: Key,
  owner: string,
  wanted: number,
  now: Seconds,
): Promise<Queued[]> {
  if (tally) return tally.take(reader, isp, wanted, now)
  const found: Queued[] = []
  for await (const queued of freeBonds(reader, isp, owner, now)) if (found.push(queued) >= wanted) break
  return found
}

/** How many of an owner's bonds under these keys are free, counting no further than `enough`. */
export async function countFreeBonds(
  reader: Reader,
  keys: readonly Key[],
  owner: string,
  enough: number,
  now: Seconds,
): Promise<number> {
  const tally = await Tally.read(reader, owner)
  let count = 0
  for (const isp of keys)
    if (count < enough) count += (await findFree(reader, tally, isp, owner, enough - count, now)).length
  return count
}

/** While pledging is suspended, any bond may be in use elsewhere. Those of other keys than these have expired. */
export async function balanceOf(context: Context, keys: readonly Key[], owner: string): Promise<Balance> {
  const { store, clock } = context
  const now = clock()
  let tally = await Tally.read(store, owner)
  const held = tally ? [] : await firstHoldings(store, owner, SMALL_WALLET + 1)
  if (held.length > SMALL_WALLET || tally?.isAheadOf(now))
    tally = await OwnedBonds.edit(context, owner, (bonds) => bonds.tallyIfLarge())
  const balance = tally?.balance(keys, now) ?? { free: 0, inUse: 0, revoked: 0, expired: 0 }
  for (const holding of tally ? [] : held)
    balance[holding.revoked || keys.includes(holding.isp) ? stateOf(holding, now) : 'expired']++
  if (!(await checkNotSuspended(store, now))) return balance
  return { ...balance, free: 0, inUse: balance.inUse + balance.free }
}

const upgrades = table<true>('bond-upgrade')

/** Gives a tally to each large wallet of a store that was written without them. It does so once. */
export async function tallyLargeWallets(context: Context): Promise<void> {
  const { store } = context
  if (await store.get(upgrades, 'tallies')) return
  for await (const owner of listOwners(store))
    await OwnedBonds.edit(context, owner, (bonds) => bonds.tallyIfLarge())
  await store.transact('bond-upgrade', async (transaction) => transaction.put(upgrades, 'tallies', true))
}
