import { migrate } from '../../node/operations/migrations.ts'
import { about } from '../../node/store/rows.ts'

/** Takes the store for one of format 1, and migrates it. */
export async function upgrade(context, maxMegabytes = 100) {
  await context.store.transact('format', async (transaction) => transaction.put(about, 'format', 1))
  await migrate({ ...context, keys: { former: [] }, maxMegabytes })
}
