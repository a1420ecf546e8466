import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, isoTime, MINUTE } from '../../../base/time.ts'
import type { ConfigOf } from '../../config/setting.ts'
import type { Context } from '../../context.ts'
import { ordinal, table } from '../../store/store.ts'
import type { Ledger } from '../ledger.ts'
import type { DrawnOn } from '../postage.ts'
import type { bondSections } from '../settings.ts'
import type { Balance } from '../wallet/holdings.ts'
import type { BondPool } from '../wallet/pool.ts'
import type { DomainStampKeeper } from './domain-stamp.ts'
import type { MeteredMinter } from './metered-minter.ts'
import { type PoolNeed, PoolStocker, poolNeed } from './pool-stock.ts'
import { Shortages } from './shortages.ts'
import { TopUp } from './top-up.ts'

export interface PoolReport extends Balance, PoolNeed {
  /** The change in `free` over the last day, or over as much of it as is on record. */
  readonly trend: number
}

export interface SupplyReport {
  /** Null if the node keeps none: it is switched off, or nothing mints for it. */
  readonly pool: PoolReport | null
  /** How long this host would take to mint all that is wanted. Null if it does not mint, or has only just begun. */
  readonly backlogHours: number | null
  /** How many senders went without a bond in the last day, up to 1,000. */
  readonly ranOut: number
}

export interface PoolLevel {
  readonly at: string
  readonly free: number
  readonly inUse: number
}

type Settings = ConfigOf<typeof bondSections>['minting']

/** By hour, as first seen in it. */
const levels = table<Pick<PoolLevel, 'free' | 'inUse'>>('pool-level')
const LEVELS_KEPT = 7 * DAY

/** Keeps the pool and the wallets stocked, and says how that is going. */
export class BondSupply {
  readonly shortages: Shortages
  readonly #context: Context
  readonly #pool: BondPool
  readonly #settings: Settings
  readonly #minter: MeteredMinter
  readonly #keepers: readonly DomainStampKeeper[]
  readonly #topUp: TopUp | undefined
  readonly #stocker: PoolStocker | undefined
  readonly #recording: Recurring

  constructor(
    context: Context,
    { wallet, pool }: Ledger,
    settings: Settings,
    minter: MeteredMinter,
    keepers: readonly DomainStampKeeper[],
  ) {
    this.#context = context
    this.#pool = pool
    this.#settings = settings
    this.#minter = minter
    this.#keepers = keepers
    this.shortages = new Shortages(context)
    if (settings.top_up) this.#topUp = new TopUp(context, wallet, settings, minter.mint)
    if (settings.top_up && pool.isOpen)
      this.#stocker = new PoolStocker(context, pool, settings.pool_reserve, minter.mint)
    this.#recording = new Recurring("recording the pool's level", 10 * MINUTE, context.log, () =>
      this.#record(),
    )
  }

  readonly drawnOn: DrawnOn = (payer, source) => {
    this.#stocker?.drawnOn()
    if (source !== 'pool') this.#topUp?.drawnOn(payer)
    if (source instanceof Refusal && source.reason === 'no-free-bond')
      this.shortages.note(payer.sender, source.detail)
  }

  need(): Promise<PoolNeed> {
    return poolNeed(this.#pool, this.#settings.pool_reserve, this.#context.clock())
  }

  async poolReport(): Promise<PoolReport | null> {
    const balance = await this.#pool.balance()
    const isKept = this.#stocker || (this.#pool.isOpen && Object.values(balance).some((count) => count > 0))
    if (!isKept) return null
    const [before = balance] = await this.levels(DAY, 1)
    return { ...balance, ...(await this.need()), trend: balance.free - before.free }
  }

  async backlogHours(): Promise<number | null> {
    const { userBits, domainBits } = this.#context.network
    const forPool = (await this.poolReport())?.wanted ?? 0
    const bonds = forPool + (this.#topUp?.owed ?? 0)
    const domainStamps = this.#keepers.filter(({ minting }) => minting).length
    const tries = bonds * 2 ** userBits + domainStamps * 2 ** domainBits
    if (tries === 0) return 0
    const { rate } = this.#minter
    return rate === undefined || (forPool > 0 && !this.#stocker)
      ? null
      : Number((tries / rate / HOUR).toPrecision(3))
  }

  async report(): Promise<SupplyReport> {
    const ranOut = (await this.shortages.list()).length
    return { pool: await this.poolReport(), backlogHours: await this.backlogHours(), ranOut }
  }

  /** The pool's level in each hour of the last while, the earliest first. */
  async levels(span = LEVELS_KEPT, limit = span / HOUR): Promise<PoolLevel[]> {
    const { store, clock } = this.#context
    const found = await store.range(levels, { after: ordinal(clock() - span), limit })
    return found.map(([hour, level]) => ({ at: isoTime(Number(hour)), ...level }))
  }

  async stop(): Promise<void> {
    await Promise.all([this.#topUp, this.#stocker, this.#recording, this.shortages].map((one) => one?.stop()))
  }

  async #record(): Promise<void> {
    const { store, clock } = this.#context
    const hour = Math.floor(clock() / HOUR) * HOUR
    const pool = await this.poolReport()
    if (!pool || (await store.get(levels, ordinal(hour)))) return
    const { free, inUse } = pool
    await store.transact('pool-level', async (transaction) =>
      transaction.put(levels, ordinal(hour), { free, inUse }, hour + LEVELS_KEPT),
    )
  }
}
