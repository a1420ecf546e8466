import { Recurring } from '../../../base/recurring.ts'
import { DAY, isoTime, MINUTE, type Seconds } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { mailboxOf } from '../../config/mailbox.ts'
import type { Context } from '../../context.ts'
import { scan, table } from '../../store/store.ts'
import { userRecords } from '../../store/user-records.ts'
import type { Ledger } from '../ledger.ts'
import { type Balance, isPseudonym, listOwners, ownerKey } from '../wallet/holdings.ts'
import { listPoolUsers } from '../wallet/pool-shares.ts'

/** The last time that a sender needed a bond and there was none. */
interface Shortage {
  readonly address: string
  readonly at: Seconds
  readonly why: string
}

/** By sender. */
const shortages = table<Shortage>('bond-shortage')

const SHOWN_FOR = DAY
const MAX_UNWRITTEN = 10_000
/** Status and metrics count no further. */
const MAX_SHORTAGES = 1000

function isRecent({ at }: Shortage, now: Seconds): boolean {
  return now < at + SHOWN_FOR
}

/** Who has run out of bonds in the last day. It is written in the background, so mail never waits for it. */
export class Shortages {
  readonly #context: Context
  readonly #unwritten = new Map<string, Shortage>()
  readonly #writing: Recurring

  constructor(context: Context) {
    this.#context = context
    this.#writing = new Recurring('noting who has run out', MINUTE, context.log, () => this.#write())
  }

  note(address: string, why: string): void {
    if (this.#unwritten.size < MAX_UNWRITTEN)
      this.#unwritten.set(address, { address, why, at: this.#context.clock() })
    this.#writing.soon()
  }

  /** The latest first. */
  async list(): Promise<Shortage[]> {
    const { store, clock } = this.#context
    const found: Shortage[] = []
    for await (const [, shortage] of scan(store, shortages))
      if (isRecent(shortage, clock()) && found.push(shortage) === MAX_SHORTAGES) break
    return found.sort((a, b) => b.at - a.at)
  }

  stop(): Promise<void> {
    return this.#writing.stop()
  }

  async #write(): Promise<void> {
    const noted = [...this.#unwritten.values()]
    if (noted.length === 0) return
    this.#unwritten.clear()
    await this.#context.store.transact('bond-shortage', async (transaction) => {
      for (const one of noted) transaction.put(shortages, ownerKey(one.address), one, one.at + SHOWN_FOR)
    })
  }
}

/** An address's own bonds, and what it has had of the pool. */
export interface ListedWallet extends Balance {
  readonly address: string
  readonly poolAtRisk: number
  readonly poolLost: number
  readonly poolTolled: number
  /** When and why it last had no bond, if that was within a day. */
  readonly ranOut: { readonly at: string; readonly why: string } | null
}

export interface WalletPage {
  readonly wallets: readonly ListedWallet[]
  /** What to give as `after` for the next page, if there is one. */
  readonly next: string | null
}

type Sources = { readonly context: Context; readonly ledger: Ledger }

export async function describeWallet({ context, ledger }: Sources, address: string): Promise<ListedWallet> {
  const { store, clock } = context
  const { atRisk, lost, tolled } = await ledger.pool.shareOf(mailboxOf(address))
  const shortage = await store.get(shortages, ownerKey(address))
  return {
    address,
    ...(await ledger.wallet.balance(address)),
    poolAtRisk: atRisk,
    poolLost: lost,
    poolTolled: tolled,
    ranOut: shortage && isRecent(shortage, clock()) ? { at: isoTime(shortage.at), why: shortage.why } : null,
  }
}

/** Everyone who has bonds, has drawn on the pool or has run out. All three are kept in the order of `ownerKey`. */
export async function listWallets(sources: Sources, limit: number, after?: string): Promise<WalletPage> {
  const { store } = sources.context
  const range = { after, limit: limit + 1 }
  const owners: string[] = []
  for await (const owner of listOwners(store, after)) if (owner !== POOL && owners.push(owner) > limit) break
  const short = (await store.range(shortages, range)).map(([, { address }]) => address)
  const found = [...new Set([...owners, ...short, ...(await listPoolUsers(store, range))])]
    .map((address) => ({ address, key: ownerKey(address) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
  const wallets: ListedWallet[] = []
  for (const { address } of found.slice(0, limit))
    if (!isPseudonym(address)) wallets.push(await describeWallet(sources, address))
  return { wallets, next: (found.length > limit && found[limit - 1]?.key) || null }
}

export const shortageRecords = userRecords({
  table: shortages,
  what: 'notes that they ran out of bonds',
  // The reason can name the user behind an address that they send from.
  names: ({ address, why }) => [address, why.split(' ', 1)[0]],
  lock: () => 'bond-shortage',
})
