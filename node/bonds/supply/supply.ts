import { Recurring } from '../../../base/recurring.ts'
import { Refusal } from '../../../base/refusal.ts'
import { DAY, HOUR, isoTime, MINUTE } from '../../../base/time.ts'
import { HONEST_RATES } from '../../../bonds/hardware.ts'
import { type Grade, type Tariff, workIn } from '../../../bonds/tariff.ts'
import type { Mint, WorkName } from '../../../bonds/work/work.ts'
import { mintInBackground } from '../../../minting/mint.ts'
import type { Payer } from '../../config/senders.ts'
import type { ConfigOf } from '../../config/setting.ts'
import type { Context } from '../../context.ts'
import type { Isps } from '../../network/isps.ts'
import { ordinal, table } from '../../store/store.ts'
import type { DomainStampKeeper } from '../domain-stamps.ts'
import type { Ledger } from '../ledger.ts'
import type { bondSections } from '../settings.ts'
import type { Balance } from '../wallet/holdings.ts'
import { Demand } from './demand.ts'
import { TopUp } from './top-up.ts'
import { Shortages } from './wallet-list.ts'

interface PoolNeed {
  /** How many bonds the pool should have, free or in use. */
  readonly target: number
  /** How many more must be minted for that. */
  readonly wanted: number
}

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
  /** The ISPs that our users write to, and that ask for dearer bonds than we mint. There may be more than these. */
  readonly tooDear: readonly { readonly domain: string; readonly asks: string }[]
}

export interface PoolLevel {
  readonly at: string
  readonly free: number
  readonly inUse: number
}

interface Deps {
  readonly context: Context
  readonly ledger: Ledger
  readonly isps: Pick<Isps, 'correspondents'>
  readonly settings: ConfigOf<typeof bondSections>['minting']
  readonly minter: MeteredMinter
  readonly keepers: readonly DomainStampKeeper[]
}

/** By hour, as first seen in it. */
const levels = table<Pick<PoolLevel, 'free' | 'inUse'>>('pool-level')
const LEVELS_KEPT = 7 * DAY

/** A bond is replaced this long before it expires, since a pool that was minted in a day expires in a day. */
const REPLACED_EARLY = 30 * DAY

/** The pool's reserve of each dearer grade. A receiver that changes its price often must cost little. */
const DEAR_RESERVE = 5

/** Keeps the pool and the wallets stocked, from the node's start, and says how that is going. Mail flows meanwhile. */
export class BondSupply {
  readonly shortages: Shortages
  readonly demand: Demand
  readonly #deps: Deps
  readonly #topUp: TopUp | undefined
  readonly #stocking: Recurring | undefined
  readonly #recording: Recurring
  #lastDemand = 0

  constructor(deps: Deps) {
    this.#deps = deps
    const { context, ledger, settings, minter, isps } = deps
    this.demand = new Demand({ network: context.network, isps, settings })
    const { log } = context
    this.shortages = new Shortages(context)
    if (settings.top_up)
      this.#topUp = new TopUp({ ...settings, context, wallet: ledger.wallet, mint: minter.mint })
    if (settings.top_up && ledger.pool.isOpen)
      this.#stocking = new Recurring('stocking the pool', MINUTE, log, (signal) => this.#stock(signal))
    this.#recording = new Recurring("recording the pool's level", 10 * MINUTE, log, () => this.#record())
  }

  /** Hears of each payer who needed a bond, and where it came from or why there was none. The caller never waits. */
  noteDemand(payer: Payer, source: 'pool' | 'wallet' | Refusal, tariff?: Tariff): void {
    const now = this.#deps.context.clock()
    // The pool is looked at no more than once a second.
    if (this.#lastDemand !== now) this.#stocking?.soon()
    this.#lastDemand = now
    const grade = source !== 'pool' && tariff ? this.demand.gradeFor(tariff) : undefined
    if (source !== 'pool' && grade !== 'too-dear')
      this.#topUp?.noteDemand(payer, grade && tariff && { grade, tariff })
    if (source instanceof Refusal && source.reason === 'no-free-bond')
      this.shortages.note(payer.sender, source.detail)
  }

  /** Looks at once at what the pool wants, since the limits on minting may have changed. */
  reconsider(): void {
    this.#stocking?.soon()
  }

  /** The pool is sized by demand: what is in use, half as much again for a busier day, and the reserve. */
  async need(grade?: Grade): Promise<PoolNeed> {
    const { context, ledger, settings } = this.#deps
    const { pledged, lasting } = await ledger.pool.stock(context.clock() + REPLACED_EARLY, grade)
    const target = (grade ? DEAR_RESERVE : settings.pool_reserve) + Math.ceil(1.5 * pledged)
    return { target, wanted: Math.max(0, target - lasting) }
  }

  async poolReport(): Promise<PoolReport | null> {
    const { pool } = this.#deps.ledger
    const balance = await pool.balance()
    const isKept = this.#stocking || (pool.isOpen && Object.values(balance).some((count) => count > 0))
    if (!isKept) return null
    const [before = balance] = await this.levels(DAY, 1)
    return { ...balance, ...(await this.need()), trend: balance.free - before.free }
  }

  async backlogHours(): Promise<number | null> {
    const { context, keepers, minter } = this.#deps
    const forPool = (await this.poolReport())?.wanted ?? 0
    const bonds = forPool + (this.#topUp?.owed ?? 0)
    const domainStamps = keepers.filter(({ minting }) => minting).length
    const { work, userBits, domainBits } = context.network
    let tries = bonds * 2 ** userBits + domainStamps * 2 ** domainBits
    for (const grade of this.#stocking ? this.demand.grades() : []) {
      const dear = grade && workIn(grade)
      if (dear) tries += (await this.need(grade)).wanted * 2 ** dear.bits * triesPer(dear.work, work.name)
    }
    if (tries === 0) return 0
    if (minter.rate === undefined || (forPool > 0 && !this.#stocking)) return null
    return Number((tries / minter.rate / HOUR).toPrecision(3))
  }

  async report(): Promise<SupplyReport> {
    const ranOut = (await this.shortages.list()).length
    const tooDear = this.demand.tooDear()
    return { pool: await this.poolReport(), backlogHours: await this.backlogHours(), ranOut, tooDear }
  }

  /** The pool's level in each hour of the last while, the earliest first. */
  async levels(span = LEVELS_KEPT, limit = span / HOUR): Promise<PoolLevel[]> {
    const { store, clock } = this.#deps.context
    const found = await store.range(levels, { after: ordinal(clock() - span), limit })
    return found.map(([hour, level]) => ({ at: isoTime(Number(hour)), ...level }))
  }

  async stop(): Promise<void> {
    await Promise.all(
      [this.#topUp, this.#stocking, this.#recording, this.shortages].map((one) => one?.stop()),
    )
  }

  async #stock(signal: AbortSignal): Promise<void> {
    const { context, ledger, minter } = this.#deps
    let minted = 0
    // The grades take turns, so that one receiver's price does not hold up the bonds for all others.
    for (let before = -1; before < minted; ) {
      before = minted
      for (const grade of this.demand.grades()) {
        signal.throwIfAborted()
        if ((await this.need(grade)).wanted === 0) continue
        const order = { ...ledger.pool.order(), ...(grade && workIn(grade)) }
        const taken = await ledger.pool.add(await minter.mint(order, signal))
        if (taken instanceof Refusal) throw new Error(taken.detail)
        minted++
      }
    }
    if (minted > 0) context.log.info({ minted }, 'pool stocked')
  }

  async #record(): Promise<void> {
    const { store, clock } = this.#deps.context
    const hour = Math.floor(clock() / HOUR) * HOUR
    const pool = await this.poolReport()
    if (!pool || (await store.get(levels, ordinal(hour)))) return
    const { free, inUse } = pool
    await store.transact('pool-level', async (transaction) =>
      transaction.put(levels, ordinal(hour), { free, inUse }, hour + LEVELS_KEPT),
    )
  }
}

/** How many tries of the network's work take a server as long as one try of this kind. */
function triesPer(work: WorkName, usual: WorkName): number {
  return HONEST_RATES.server[usual] / HONEST_RATES.server[work]
}

/** The rate is taken over about this much of the latest minting. */
const MEMORY_SECONDS = 600

/** The node's background minting, and how fast that really goes on a host that has other work. */
export class MeteredMinter {
  #searches = 0
  #countedTo = 0
  #seconds = 0
  #tries = 0
  readonly #usual: WorkName

  constructor(usual: WorkName = 'sha1') {
    this.#usual = usual
  }

  /** Hashes a second of the network's work, of all its searches together. Nothing until it has minted. */
  get rate(): number | undefined {
    return this.#tries > 0 && this.#seconds > 0 ? this.#tries / this.#seconds : undefined
  }

  readonly mint: Mint = async (order, signal) => {
    if (this.#searches++ === 0) this.#countedTo = performance.now()
    try {
      return await mintInBackground(order, signal, (tries) =>
        this.#count(tries * triesPer(order.work, this.#usual)),
      )
    } finally {
      this.#searches--
    }
  }

  #count(tries: number): void {
    const now = performance.now()
    const kept = this.#seconds > MEMORY_SECONDS ? 0.5 : 1
    this.#seconds = kept * this.#seconds + (now - this.#countedTo) / 1000
    this.#tries = kept * this.#tries + tries
    this.#countedTo = now
  }
}
