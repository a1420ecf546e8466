import { DAY } from '../../base/time.ts'
import { Evidence } from '../bonds/evidence/evidence.ts'
import { Keyring } from '../bonds/keyring.ts'
import { beginTollTotals } from '../bonds/toll/tolls-paid.ts'
import { recountWallets } from '../bonds/wallet/owned-bonds.ts'
import { adoptPool, retireGivenUp } from '../bonds/wallet/rollback.ts'
import { Wallet } from '../bonds/wallet/wallet.ts'
import type { Context, Keys } from '../context.ts'
import { events, indexAgain } from '../mail/history/history.ts'
import { repackHeads } from '../mail/spool/contents.ts'
import { indexByMailbox } from '../mail/spool/spool.ts'
import type { TrustEntry } from '../mail/trust/lists.ts'
import { storedDomainOf } from '../network/contacts.ts'
import { mergeSubaddresses } from '../schemes/pennies/books.ts'
import { sent } from '../schemes/pennies/paying.ts'
import { TABLES } from '../store/catalogue.ts'
import { beginMigration, endMigration, FORMAT_VERSION } from '../store/format.ts'
import { type Reader, scan, table } from '../store/store.ts'

interface MigrationContext extends Context {
  readonly keys: Pick<Keys, 'former' | 'next'>
  /** The cap on what is kept of other ISPs' statements. */
  readonly maxMegabytes: number
  readonly historyDays: number
}

interface Migration {
  /** The format that needs it. */
  readonly format: number
  readonly name: string
  /**
   * It yields for each record that it has dealt with. After a crash it runs again from its start, so it must be safe
   * to repeat, even while a host that has finished first is serving mail.
   */
  run(context: MigrationContext): AsyncIterable<unknown>
}

/**
 * In the order in which they run. Both builds of version 0.1.0 wrote format 1, and the earlier could open the later's
 * store. So no step may skip its work because a record says that it was done.
 */
const MIGRATIONS: readonly Migration[] = [
  { format: 2, name: 'counting the bonds of large wallets', run: recountWallets },
  { format: 2, name: 'checking that the pool has not gone back in time', run: checkPool },
  { format: 2, name: "bringing other ISPs' statements under the cap", run: chargeStatements },
  { format: 2, name: 'beginning the count of tolls paid', run: beginTollCount },
  { format: 2, name: 'indexing held mail by mailbox', run: ({ store }) => indexByMailbox(store) },
  { format: 2, name: 'repacking the headers of spooled mail', run: ({ store }) => repackHeads(store) },
  { format: 2, name: 'moving e-pennies from subaddresses to mailboxes', run: movePennies },
  {
    format: 2,
    name: 'indexing the history by address',
    run: ({ store, historyDays }) => indexAgain(store, historyDays * DAY),
  },
  { format: 2, name: 'deleting retired tables', run: deleteRetired },
]

const REPORT_MS = 5000
const DELETED_AT_ONCE = 1000

/** Brings an older store to this version's format. `report` is called at each step, and every few seconds during it. */
export async function migrate(context: MigrationContext, report?: (progress: string) => void): Promise<void> {
  const { store, log } = context
  const from = await beginMigration(store)
  const steps = MIGRATIONS.filter(({ format }) => format > from)
  // A new store needs no step, but may stand in place of one that was lost.
  if (steps.length === 0) return adoptPool(context)
  for (const [index, { name, run }] of steps.entries()) {
    let records = 0
    const step = `${index + 1} of ${steps.length}: ${name}`
    const showProgress = (): void => {
      log.info({ step, records }, 'upgrading the store')
      report?.(`Upgrading the store, step ${step} (${records} records)`)
    }
    showProgress()
    const timer = setInterval(showProgress, REPORT_MS)
    try {
      for await (const _ of run(context)) records++
    } finally {
      clearInterval(timer)
    }
  }
  await endMigration(store)
  log.info({ from, to: FORMAT_VERSION }, 'store upgraded')
}

async function* checkPool(context: MigrationContext): AsyncGenerator<unknown> {
  await adoptPool(context)
  const bonds = await retireGivenUp(context)
  if (bonds > 0) context.log.warn({ bonds }, 'pool given up')
  yield bonds
}

function chargeStatements(context: MigrationContext): AsyncIterable<unknown> {
  const { signer, keys, store, maxMegabytes } = context
  const keyring = new Keyring(signer, [...keys.former, ...(keys.next ? [keys.next] : [])])
  const wallet = new Wallet(context, keyring)
  const evidence = new Evidence(context, keyring, wallet, { announce() {}, maxMegabytes })
  return evidence.chargeEarlier((key) => storedDomainOf(store, key))
}

async function* beginTollCount({ store, clock }: MigrationContext): AsyncGenerator<unknown> {
  yield await beginTollTotals(store, clock())
}

function movePennies({ store }: MigrationContext): AsyncIterable<unknown> {
  return mergeSubaddresses(store, addressesIn(store))
}

/** The addresses that have paid, sent or received lately, or that trust a sender. Some come many times. */
async function* addressesIn(store: Reader): AsyncGenerator<string> {
  for await (const [, { user }] of scan(store, sent)) yield user
  for await (const [, { recipient }] of scan(store, table<TrustEntry>('trust'))) yield recipient
  for await (const [, { sender, outcomes }] of scan(store, events)) {
    if (sender) yield sender
    for (const { recipient } of outcomes) yield recipient
  }
}

async function* deleteRetired({ store }: MigrationContext): AsyncGenerator<unknown> {
  for (const retired of TABLES.retired.map(table)) {
    for (let after: string | undefined; ; ) {
      const page = await store.range(retired, { after, limit: DELETED_AT_ONCE })
      if (page.length === 0) break
      await store.transact(undefined, async (transaction) => {
        for (const [key] of page) transaction.delete(retired, key)
      })
      yield* page
      after = page.at(-1)?.[0]
    }
  }
}
