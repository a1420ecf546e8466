import { isDeepStrictEqual } from 'node:util'
import { Refusal } from '../../../base/refusal.ts'
import type { Seconds } from '../../../base/time.ts'
import { appraise, type BondHeader } from '../../../bonds/bond.ts'
import { orderFor, POOL } from '../../../bonds/bound-stamp.ts'
import type { Hash } from '../../../bonds/hash.ts'
import { mintCommand } from '../../../bonds/stamp.ts'
import { type Surrender, signSurrender } from '../../../bonds/surrender.ts'
import type { Tariff } from '../../../bonds/tariff.ts'
import type { Order } from '../../../bonds/work/work.ts'
import type { Context } from '../../context.ts'
import type { Reader } from '../../store/store.ts'
import type { Keyring } from '../keyring.ts'
import { type Balance, findHolding, type Holding, meeting, withGrade } from './holdings.ts'
import { type Added, balanceOf, countFreeBonds, OwnedBonds } from './owned-bonds.ts'
import { DEFAULT_POOL_LIMITS, type PoolLimits, PoolShare } from './pool-shares.ts'
import { currentGeneration, GENERATION_TAG, generationOf, readGivenUp } from './rollback.ts'
import { checkNotSuspended } from './suspension.ts'
import { Tally } from './tally.ts'
import { findOpenPledge, type PledgeRequest, pledgeHolding, submissionKey } from './wallet.ts'

type Answer = BondHeader | Refusal

interface Waiting extends PledgeRequest {
  readonly user: string
  resolve(answer: Answer): void
  reject(error: unknown): void
}

export const EMPTY = new Refusal('no-free-bond', 'the pool is empty')
/** Keeps a transaction short, so that releases and other hosts get their turn at the lock. */
const PLEDGED_AT_ONCE = 100

/**
 * The bonds that are bound to the ISP's key and to no address, and pay for any of its users. They are held as a
 * wallet's are, with `POOL` for their owner, so `Wallet` takes their releases and revocations.
 */
export class BondPool {
  readonly limits: PoolLimits
  readonly #context: Context
  readonly #keyring: Keyring
  readonly #waiting: Waiting[] = []
  #isPledging = false
  #wasStocked = false
  #generation = ''

  constructor(context: Context, keyring: Keyring, limits = DEFAULT_POOL_LIMITS) {
    this.#context = context
    this.#keyring = keyring
    this.limits = limits
  }

  /** False if the operator lets nobody draw on it. */
  get isOpen(): boolean {
    return this.limits.atRisk > 0
  }

  async add(stamp: string): Promise<Added> {
    const { network, clock } = this.#context
    const backing = { kind: 'stamp', stamp } as const
    const isp = this.#keyring.boundTo(backing).key
    const bond = await appraise(network, isp, backing, clock(), 'pool')
    if (bond instanceof Refusal) return bond
    return OwnedBonds.edit(this.#context, POOL, async (bonds) => {
      if (generationOf(backing) === (await this.readGeneration(bonds.transaction)))
        return bonds.add(withGrade(network, bond), isp, clock())
      const cause =
        'the stamp is not for the pool that this node has had since its last upgrade, restore or "wallet resume"'
      return new Refusal('wrong-resource', `${cause}. To mint one that passes: ${mintCommand(this.order())}`)
    })
  }

  /** The stamp that it takes, as of when its generation was last read. */
  order(): Order {
    const { network, signer, clock } = this.#context
    const order = orderFor(network, signer.key, 'pool', POOL, clock())
    return this.#generation
      ? { ...order, extension: `${order.extension};${GENERATION_TAG}=${this.#generation}` }
      : order
  }

  async readGeneration(reader: Reader = this.#context.store): Promise<string> {
    this.#generation = await currentGeneration(reader)
    return this.#generation
  }

  /** Signs that a revoked bond will never be pledged again, if this store is sure to remember that. */
  surrender(bond: Hash): Promise<Surrender | Refusal> {
    const { network, clock } = this.#context
    return OwnedBonds.edit(this.#context, POOL, async ({ transaction }) => {
      const suspended = await checkNotSuspended(transaction, clock())
      if (suspended) return suspended
      const holding = await findHolding(transaction, POOL, bond)
      const signer = holding?.revoked && this.#keyring.find(holding.isp)
      // Of a bond that was given up, we may have forgotten the latest pledge.
      if (!signer || (await readGivenUp(transaction))(holding))
        return new Refusal('no-surrender', 'the bond is not in the pool')
      // The clock may have stepped back since the last pledge.
      const after = Math.max(clock(), ...holding.uses.map(({ window }) => window.from))
      return signSurrender(network, signer, bond, after)
    })
  }

  async balance(): Promise<Balance> {
    return balanceOf(this.#context, await this.#keyring.counted(this.#context.store), POOL)
  }

  /** How many of its bonds of one grade are pledged, and how many, free or not, will not have expired by this time. */
  async stock(until: Seconds, grade?: Holding['grade']): Promise<{ pledged: number; lasting: number }> {
    const { store, clock } = this.#context
    const [tally] = await Promise.all([Tally.read(store, POOL), this.readGeneration()])
    const keys = await this.#keyring.counted(store)
    return {
      pledged: tally?.balance(keys, clock(), (shelf) => shelf.grade === grade).inUse ?? 0,
      lasting: keys.reduce((count, isp) => count + (tally?.lasting({ isp, grade }, until) ?? 0), 0),
    }
  }

  shareOf(user: string): Promise<PoolShare> {
    return PoolShare.read(this.#context.store, user, this.#context.clock())
  }

  /** How many pledges this user could have now at this tariff, counting no further than `enough`. */
  async countFree(user: string, enough: number, tariff?: Tariff): Promise<number> {
    const { store, clock, network } = this.#context
    const choose = meeting(network, tariff)
    const share = await this.shareOf(user)
    if (enough === 0 || share.checkLosses(this.limits)) return 0
    const keys = await this.#keyring.counted(store)
    const free = await countFreeBonds(this.#context, keys, POOL, enough, choose)
    const { again, room } = await share.choose(
      store,
      { usable: keys, counted: keys, suits: ({ grade }) => choose([grade]).length > 0 },
      free,
      this.limits.atRisk,
      clock(),
    )
    return Math.min(free, again.length + room)
  }

  /**
   * Puts a bond at risk on a user's account. The pledge is on disk before anyone sees it. Requests that come
   * during one transaction all share the next, so that they do not queue one by one for the pool's lock.
   */
  async pledge(request: PledgeRequest, user: string): Promise<Answer> {
    // Where no pool is kept, wallets do not wait for its lock.
    this.#wasStocked ||= (await Tally.read(this.#context.store, POOL)) !== undefined
    if (!this.#wasStocked) return EMPTY
    return new Promise((resolve, reject) => {
      this.#waiting.push({ ...request, user, resolve, reject })
      if (!this.#isPledging) void this.#drain()
    })
  }

  async #drain(): Promise<void> {
    this.#isPledging = true
    while (this.#waiting.length > 0) {
      let batch: Waiting[] | undefined
      try {
        const answers = await OwnedBonds.edit(this.#context, POOL, (bonds) => {
          batch = this.#nextBatch()
          return this.#pledgeAll(bonds, batch)
        })
        for (const [{ resolve }, answer] of answers) resolve(answer)
      } catch (error) {
        for (const { reject } of batch ?? this.#waiting.splice(0)) reject(error)
      }
    }
    this.#isPledging = false
  }

  /** The next requests that have the same key and tariff. A repeat of a submission waits for the next batch, and there finds its pledge. */
  #nextBatch(): Waiting[] {
    const batch = new Map<Hash, Waiting>()
    const { signer, submission } = this.#waiting[0] ?? {}
    const later = this.#waiting.splice(0, PLEDGED_AT_ONCE).filter((request) => {
      const key = submissionKey(request.submission)
      const isAlike =
        request.signer === signer && isDeepStrictEqual(request.submission.tariff, submission?.tariff)
      return !isAlike || batch.has(key) || !batch.set(key, request)
    })
    this.#waiting.unshift(...later)
    return [...batch.values()]
  }

  async #pledgeAll(bonds: OwnedBonds, batch: readonly Waiting[]): Promise<Map<Waiting, Answer>> {
    const { transaction } = bonds
    const now = this.#context.clock()
    const choose = meeting(this.#context.network, batch[0]?.submission.tariff)
    const users = [...new Set(batch.map(({ user }) => user))]
    const [suspended, counted, earlier, shares] = await Promise.all([
      checkNotSuspended(transaction, now),
      this.#keyring.counted(transaction),
      Promise.all(batch.map(({ submission }) => findOpenPledge(transaction, this.#keyring, submission, now))),
      Promise.all(users.map((user) => PoolShare.read(transaction, user, now))),
    ])
    const answers = new Map(batch.map((request, index) => [request, suspended ?? earlier[index] ?? EMPTY]))
    const shareOf = ({ user }: Waiting): PoolShare => shares[users.indexOf(user)] as PoolShare
    const pledges: [share: PoolShare, before: Holding, pledged: Holding][] = []
    const pledge = (request: Waiting, holding: Holding): void => {
      const { header, pledged } = pledgeHolding(this.#context, bonds, holding, request, now)
      answers.set(request, header)
      pledges.push([shareOf(request), holding, pledged])
    }

    const fresh: Waiting[] = []
    for (const user of users) {
      const requests = batch.filter((one) => one.user === user && answers.get(one) === EMPTY)
      const [first] = requests
      if (!first) continue
      const share = shareOf(first)
      let refusal = share.checkLosses(this.limits)
      if (!refusal) {
        const grades = choose(bonds.gradesOf(first.signer.key))
        // A dearer bond is used again only if the user may have no other.
        const suits = ({ grade }: Holding, isAtLimit: boolean): boolean =>
          grades.slice(0, isAtLimit ? undefined : 1).includes(grade)
        const keys = { usable: [first.signer.key], counted, suits }
        const { again, gone, room } = await share.choose(
          transaction,
          keys,
          requests.length,
          this.limits.atRisk,
          now,
        )
        share.forget(transaction, gone)
        for (const holding of again) pledge(requests.shift() as Waiting, holding)
        fresh.push(...requests.splice(0, room))
        refusal = new Refusal(
          'no-free-bond',
          `${user} has the limit of ${this.limits.atRisk} pool bonds at risk`,
        )
      }
      for (const request of requests) answers.set(request, refusal)
    }
    const free = fresh[0] ? await bonds.take(fresh[0].signer.key, fresh.length, now, choose) : []
    for (const [index, holding] of free.entries()) pledge(fresh[index] as Waiting, holding)
    await Promise.all(pledges.map(([share, before, pledged]) => share.expose(transaction, before, pledged)))
    for (const share of new Set(pledges.map(([share]) => share))) share.write(transaction, now)
    return answers
  }
}
