import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import type { Bond } from '../../../bonds/bond.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Key } from '../../../bonds/keys.ts'
import { freeAt } from '../../../bonds/pledge.ts'
import type { Context } from '../../context.ts'
import type { Reader, Transaction } from '../../store/store.ts'
import {
  type Balance,
  type ChooseGrades,
  ERASED_OWNER,
  findHolding,
  firstHoldings,
  forgottenAt,
  type Holding,
  lastsThroughWindow,
  listOwners,
  ownerKey,
  ownerOf,
  saveHolding,
  stateOf,
} from './holdings.ts'
import { checkNotSuspended } from './suspension.ts'
import { type Queued, Tally } from './tally.ts'

/** A wallet with more bonds than this has a tally. A smaller one is simply read. */
const SMALL_WALLET = 64

/** `added` is false for a bond that was here already. */
export type Added = { readonly bond: Bond; readonly added: boolean } | Refusal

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

  /** A bond that is here already stays as it is, above all if it is in use. */
  async add(bond: Bond & Pick<Holding, 'grade'>, isp: Key, now: Seconds): Promise<Added> {
    const { transaction } = this
    // A CAPTCHA can be offered for two owners at once, and one bond in two wallets would convict us.
    await transaction.lock(`bond/${bond.id}`)
    const owner = await ownerOf(transaction, bond.id)
    if (owner === ERASED_OWNER) return new Refusal('revoked', 'the bond was in a wallet that has been erased')
    if (owner) return { bond, added: false }
    const sweptUntil = await transaction.sweptUntil()
    // If the clock has been far ahead, this may be a bond whose pledges were swept away with it.
    if (!lastsThroughWindow(bond, now) || forgottenAt(bond) <= sweptUntil)
      return new Refusal('expired', 'the bond is too near its expiry to be pledged')
    this.save(undefined, { ...bond, isp, revoked: false, uses: [] })
    const tally = await this.tallyIfLarge()
    tally?.forget(sweptUntil)
    return { bond, added: true }
  }

  /** Up to `wanted` free bonds, by grade and then by how long they have been free. The caller must pledge them all. */
  async take(isp: Key, wanted: number, now: Seconds, choose: ChooseGrades): Promise<Holding[]> {
    const { transaction } = this
    if (wanted === 0) return []
    const tally = this.#tally
    if (!tally) return (await freeInSmallWallet(transaction, isp, this.#owner, now, choose)).slice(0, wanted)
    const read = (bonds: Queued[]): Promise<(Holding | undefined)[]> =>
      Promise.all(bonds.map(({ id }) => findHolding(transaction, this.#owner, id)))
    const queued = await takeFrom(tally, transaction, { isp, choose }, wanted, now)
    const free = (await read(queued)).filter(
      (holding, index): holding is Holding =>
        holding?.isp === isp &&
        choose([holding.grade]).length > 0 &&
        !holding.revoked &&
        freeAt(holding.uses) === queued[index]?.freeAt,
    )
    if (free.length === queued.length) return free
    // To pledge a bond that is in use would convict us, so only the holdings are believed.
    const again = await takeFrom(await this.#recount(), transaction, { isp, choose }, wanted, now)
    return (await read(again)).filter((holding) => holding !== undefined)
  }

  /** The grades of a key's bonds, in a wallet that has a tally. */
  gradesOf(isp: Key): Holding['grade'][] {
    return this.#tally?.gradesOf(isp) ?? []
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

  recountIfLarge(): Promise<Tally | undefined> {
    return this.#tally ? this.#recount() : this.tallyIfLarge()
  }

  async #recount(): Promise<Tally> {
    this.#tally = await Tally.make(this.transaction, this.#owner)
    this.#isChanged = true
    return this.#tally
  }
}

async function takeFrom(
  tally: Tally,
  reader: Reader,
  { isp, choose }: { isp: Key; choose: ChooseGrades },
  wanted: number,
  now: Seconds,
): Promise<Queued[]> {
  const taken: Queued[] = []
  for (const grade of choose(tally.gradesOf(isp)))
    taken.push(...(await tally.take(reader, { isp, grade }, wanted - taken.length, now)))
  return taken
}

/** In the order of `take`. */
async function freeInSmallWallet(
  reader: Reader,
  isp: Key,
  owner: string,
  now: Seconds,
  choose: ChooseGrades,
): Promise<Holding[]> {
  const free = (await firstHoldings(reader, owner, SMALL_WALLET))
    .filter((holding) => holding.isp === isp && stateOf(holding, now) === 'free')
    .sort((a, b) => freeAt(a.uses) - freeAt(b.uses))
  return choose(free.map(({ grade }) => grade)).flatMap((chosen) =>
    free.filter(({ grade }) => grade === chosen),
  )
}

/** How many of an owner's bonds under these keys are free, counting no further than `enough`. */
export async function countFreeBonds(
  { store, clock }: Context,
  keys: readonly Key[],
  owner: string,
  enough: number,
  choose: ChooseGrades,
): Promise<number> {
  const now = clock()
  const tally = await Tally.read(store, owner)
  let count = 0
  for (const isp of keys) {
    if (count >= enough) break
    const free = tally
      ? takeFrom(tally, store, { isp, choose }, enough - count, now)
      : freeInSmallWallet(store, isp, owner, now, choose)
    count += (await free).length
  }
  return Math.min(count, enough)
}

/** While pledging is suspended, any bond may be in use elsewhere. Those of other keys than these have expired. */
export async function balanceOf(context: Context, keys: readonly Key[], owner: string): Promise<Balance> {
  const { store, clock } = context
  const now = clock()
  let tally = await Tally.read(store, owner)
  if (tally?.isAheadOf(now)) tally = await OwnedBonds.edit(context, owner, (bonds) => bonds.tallyIfLarge())
  const balance = tally?.balance(keys, now) ?? { free: 0, inUse: 0, revoked: 0, expired: 0 }
  for (const holding of tally ? [] : await firstHoldings(store, owner, SMALL_WALLET))
    balance[holding.revoked || keys.includes(holding.isp) ? stateOf(holding, now) : 'expired']++
  if (!(await checkNotSuspended(store, now))) return balance
  return { ...balance, free: 0, inUse: balance.inUse + balance.free }
}

/** A migration. It makes the tally of each large wallet afresh, and yields each owner. */
export async function* recountWallets(context: Pick<Context, 'store' | 'clock'>): AsyncGenerator<string> {
  for await (const owner of listOwners(context.store)) {
    await OwnedBonds.edit(context, owner, (bonds) => bonds.recountIfLarge())
    yield owner
  }
}
