import { isoTime } from '../../../base/time.ts'
import { mailboxOf } from '../../../bonds/address.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import type { Context } from '../../context.ts'
import type { Ledger } from '../ledger.ts'
import { type Balance, listOwners, ownerKey } from '../wallet/holdings.ts'
import { listPoolUsers } from '../wallet/pool-shares.ts'
import { isRecent, shortages } from './shortages.ts'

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

export async function describeWallet(
  { store, clock }: Context,
  { wallet, pool }: Ledger,
  address: string,
): Promise<ListedWallet> {
  const { atRisk, lost, tolled } = await pool.shareOf(mailboxOf(address))
  const shortage = await store.get(shortages, ownerKey(address))
  return {
    address,
    ...(await wallet.balance(address)),
    poolAtRisk: atRisk,
    poolLost: lost,
    poolTolled: tolled,
    ranOut: shortage && isRecent(shortage, clock()) ? { at: isoTime(shortage.at), why: shortage.why } : null,
  }
}

/** Everyone who has bonds, has drawn on the pool or has run out. All three are kept in the order of `ownerKey`. */
export async function listWallets(
  context: Context,
  ledger: Ledger,
  after: string | undefined,
  limit: number,
): Promise<WalletPage> {
  const { store } = context
  const range = { after, limit: limit + 1 }
  const owners: string[] = []
  for await (const owner of listOwners(store, after)) if (owner !== POOL && owners.push(owner) > limit) break
  const short = (await store.range(shortages, range)).map(([, { address }]) => address)
  const found = [...new Set([...owners, ...short, ...(await listPoolUsers(store, range))])]
    .map((address) => ({ address, key: ownerKey(address) }))
    .sort((a, b) => (a.key < b.key ? -1 : 1))
  const wallets: ListedWallet[] = []
  for (const { address } of found.slice(0, limit))
    wallets.push(await describeWallet(context, ledger, address))
  return { wallets, next: (found.length > limit && found[limit - 1]?.key) || null }
}
