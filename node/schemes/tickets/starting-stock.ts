import { hashed, type Reader, type Store, scan, table } from '../../store/store.ts'
import { accountLock, addToBalance, addToCounts } from './accounts.ts'

/** The mailboxes that have had their starting stock. A balance cannot tell, since an empty one has no record. */
export const stocked = table<true>('ticket-stocked')

/** Adds to a mailbox's account, unless it has had a stock. */
export async function giveStartingStock(
  store: Store,
  mailbox: string,
  account: string,
  count: number,
): Promise<void> {
  const key = hashed(mailbox)
  if (count === 0 || (await store.get(stocked, key))) return
  await store.transact(accountLock(account), async (transaction) => {
    if (await transaction.get(stocked, key)) return
    transaction.put(stocked, key, true)
    await addToBalance(transaction, account, count)
    await addToCounts(transaction, { granted: count })
  })
}

/** Tells a restored store of those who had their stock after its backup. */
export async function keepStocked(store: Store, setAside: Reader): Promise<void> {
  for await (const [key] of scan(setAside, stocked))
    if (!(await store.get(stocked, key)))
      await store.transact(undefined, async (transaction) => transaction.put(stocked, key, true))
}
