// Saves what can be saved from the store that a restore replaces. Nothing here writes a record of bonds, tickets or
// e-pennies: a store that may be damaged is no proof of what has not been pledged or spent.
import { isDeepStrictEqual } from 'node:util'
import { MINUTE, type Seconds } from '../../../base/time.ts'
import { POOL } from '../../../bonds/bound-stamp.ts'
import { allHoldings, ownerOf, stateOf } from '../../bonds/wallet/holdings.ts'
import { copyHistory } from '../../mail/history/history.ts'
import { addsUp, bringContent, claim, SPOOL } from '../../mail/spool/contents.ts'
import type { Copy } from '../../mail/spool/copy.ts'
import { copies, delivered, save, unsave } from '../../mail/spool/spool.ts'
import { type TrustEntry, TrustLists } from '../../mail/trust/lists.ts'
import type { TableName } from '../../store/catalogue.ts'
import { type Entry, type Reader, type Store, scan, type Table, table } from '../../store/store.ts'
import { MARKS, type OldState } from './old-store.ts'

export interface Salvage {
  readonly oldStore: OldState
  /** Copies in the spool, one for each recipient. */
  readonly mail: {
    /** They came after the backup, and are kept. */
    readonly saved: number
    /** They came after the backup, and are not kept. Of a store that is not whole, there may be more. */
    readonly lost: number
    /** They are in the backup, and have been delivered or dropped since. They are left out. */
    readonly finished: number
    /** They are in the backup and come back, though they may have been delivered or dropped since. */
    readonly repeated: number
  }
  /** Changes to trust, blocks and levels since the backup. */
  readonly choices: { readonly saved: number; readonly lost: number }
  /** The pool's bonds that are given up, and the users' bonds that were deposited after the backup. */
  readonly bondsLost: { readonly pool: number; readonly users: number }
}

interface Terms {
  readonly takenAt: Seconds
  readonly now: Seconds
  readonly isBackupOnly: boolean
}

/** What people have chosen, which is counted. */
const CHOICES: readonly TableName[] = ['trust', 'protection']
/** From a whole store these tables are taken as they are, with their deletions. */
const CARRIED: readonly (readonly [name: TableName, prefix?: string])[] = [
  ...CHOICES.map((name) => [name] as const),
  ['trust-forged'],
  ['trust-forwarders'],
  ['trust-written'],
  ['alias'],
  ['alias-reader'],
  ['frozen'],
  ['frozen-index'],
  ['frozen-theft'],
  ['spool-delivered'],
  ['spool-fate'],
  ['store', MARKS],
]

const RECORDS_AT_ONCE = 1000
const COPIES_AT_ONCE = 16

/** With no value, the record is deleted. */
type Change = { name: TableName; key: string; value?: unknown; expires?: Seconds }

/** `store` holds the backup, and is not in use yet. A failure to read `old` costs only what could not be read. */
export async function salvage(
  store: Store,
  old: Store | undefined,
  found: OldState,
  terms: Terms,
): Promise<Salvage> {
  const ours = found === 'foreign' || found === 'unreadable' ? undefined : old
  const spooled = new Map<string, Copy>()
  for await (const [id, copy] of readable(ours, copies)) if (isSound(id, copy)) spooled.set(id, copy)
  const isSpoolWhole = ours && (await addsUp(ours, spooled.size).catch(() => false))
  const changes =
    isSpoolWhole && found === 'whole' ? await changesIn(ours, store).catch(() => undefined) : undefined
  const oldStore = ours && (!isSpoolWhole || (found === 'whole' && !changes)) ? 'damaged' : found
  const count = changes ? await carry(store, changes, terms) : await carryLaterTrust(store, ours, terms)
  // Without it, a search would not find the mail that is saved. What cannot be read is left.
  if (ours && !terms.isBackupOnly)
    await copyHistory(ours, store, Math.max(0, terms.takenAt - MINUTE)).catch(() => {})
  return {
    oldStore,
    mail: await mergeSpool(store, ours, spooled, oldStore, terms),
    choices: terms.isBackupOnly ? { saved: 0, lost: count } : { saved: count, lost: 0 },
    bondsLost: await countBonds(store, ours, oldStore, terms.now),
  }
}

async function mergeSpool(
  store: Store,
  old: Reader | undefined,
  spooled: ReadonlyMap<string, Copy>,
  state: OldState,
  { takenAt, isBackupOnly }: Terms,
): Promise<Salvage['mail']> {
  const mail = { saved: 0, lost: 0, finished: 0, repeated: 0 }
  const isWhole = state === 'whole'
  const wasDelivered = async (id: string): Promise<boolean> =>
    Boolean((await old?.get(delivered, id).catch(() => undefined)) ?? (await store.get(delivered, id)))
  const steps: { before?: Copy; after?: Copy }[] = []
  const fresh = new Map(spooled)
  for await (const [id, before] of scan(store, copies)) {
    const after = spooled.get(id)
    fresh.delete(id)
    if (after) {
      // A store that is not whole may have an earlier state of a copy, but `ready` is always the last.
      if ((isWhole || after.stage.state === 'ready') && !isDeepStrictEqual(before, after))
        steps.push({ before, after })
    } else if (!isBackupOnly && (isWhole || (await wasDelivered(id)))) steps.push({ before })
    else mail.repeated++
  }
  for (const [id, after] of fresh) {
    // An earlier copy that the backup lacks had left the spool by then. A copy is dated a little before it is written.
    const isLater = state === 'separate' || takenAt - MINUTE <= after.since
    if (isWhole || (isLater && !(await wasDelivered(id)))) steps.push({ after })
  }
  if (isBackupOnly) return { ...mail, lost: steps.filter(({ before }) => !before).length }

  for (let at = 0; at < steps.length; at += COPIES_AT_ONCE)
    await store.transact(SPOOL, async (transaction) => {
      for (const { before, after } of steps.slice(at, at + COPIES_AT_ONCE)) {
        if (after && !(old && (await bringContent(transaction, old, after.content)))) {
          if (!before) mail.lost++
          continue
        }
        if (before) unsave(transaction, before)
        if (after) await claim(transaction, save(transaction, undefined, after).content, 1, true)
        if (before) await claim(transaction, before.content, -1)
        if (!before) mail.saved++
        if (!after) mail.finished++
      }
    })
  return mail
}

/** Damage can leave a record that still decodes. */
function isSound(id: string, copy: Copy | undefined): boolean {
  return (
    copy?.id === id &&
    [copy.content, copy.recipient, copy.sender ?? '', copy.stage?.state].every(
      (one) => typeof one === 'string',
    ) &&
    [copy.due, copy.since].every(Number.isFinite)
  )
}

/** The records of a table whose keys begin with a hash. It is read in 256 parts, so that damage costs only a few. */
async function* readable<T>(reader: Reader | undefined, from: Table<T>): AsyncGenerator<Entry<T>> {
  for (let part = 0; reader && part < 256; part++) {
    try {
      yield* scan(reader, from, part.toString(16).padStart(2, '0'))
    } catch {
      // The caller finds out from the totals that something is missing.
    }
  }
}

/** What would make the carried tables of `store` the same as those of `old`. */
async function changesIn(old: Store, store: Reader): Promise<Change[]> {
  const changes: Change[] = []
  for (const [name, prefix] of CARRIED) {
    const backedUp = scan(store, table(name), prefix)
    const next = async (): Promise<Entry<unknown> | undefined> => (await backedUp.next()).value
    let own = await next()
    for await (const [key, value] of scan(old, table(name), prefix)) {
      for (; own && own[0] < key; own = await next()) changes.push({ name, key: own[0] })
      if (own?.[0] !== key || !isDeepStrictEqual(own[1], value))
        changes.push({ name, key, value, expires: await old.expiry(table(name), key) })
      if (own?.[0] === key) own = await next()
    }
    for (; own; own = await next()) changes.push({ name, key: own[0] })
  }
  return changes
}

/** Resolves to how many of the changes are choices. */
async function carry(store: Store, changes: readonly Change[], { isBackupOnly }: Terms): Promise<number> {
  for (let at = 0; !isBackupOnly && at < changes.length; at += RECORDS_AT_ONCE)
    await store.transact(undefined, async (transaction) => {
      for (const { name, key, value, expires } of changes.slice(at, at + RECORDS_AT_ONCE))
        if (value === undefined) transaction.delete(table(name), key)
        else transaction.put(table(name), key, value, expires)
    })
  return changes.filter(({ name }) => CHOICES.includes(name)).length
}

/** Of a store that is not whole, only an entry's own date shows that it is later than the backup's. */
async function carryLaterTrust(store: Store, old: Reader | undefined, terms: Terms): Promise<number> {
  const entries = table<TrustEntry>('trust')
  let count = 0
  for await (const [key, entry] of readable(old, entries)) {
    const { recipient, sender, standing, since } = { ...entry }
    const isWellFormed = [recipient, sender, standing].every((one) => typeof one === 'string')
    if (!isWellFormed || !(terms.takenAt <= since && since <= terms.now + MINUTE)) continue
    if (isDeepStrictEqual(entry, await store.get(entries, key))) continue
    count++
    if (!terms.isBackupOnly)
      await new TrustLists({ store, clock: () => since }).set({ recipient, sender }, standing)
  }
  return count
}

async function countBonds(
  store: Reader,
  old: Reader | undefined,
  state: OldState,
  now: Seconds,
): Promise<Salvage['bondsLost']> {
  const lost = { pool: 0, users: 0 }
  try {
    for await (const holding of allHoldings(old && state === 'whole' ? old : store)) {
      if (!['free', 'inUse'].includes(stateOf(holding, now))) continue
      if (holding.owner === POOL) lost.pool++
      else if ((await ownerOf(store, holding.id)) === undefined) lost.users++
    }
    return lost
  } catch (error) {
    if (state !== 'whole') throw error
    return countBonds(store, undefined, 'damaged', now)
  }
}
