import TinyQueue from 'tinyqueue'
import type { Seconds } from '../../../base/time.ts'
import { fingerprint, type Key } from '../../../bonds/keys.ts'
import {
  type Entry,
  ordinal,
  type Reader,
  type Store,
  scan,
  type Transaction,
  table,
} from '../../store/store.ts'
import { JOURNAL_LOCK } from './journal.ts'
import { weightOfRecord } from './weight.ts'

export const MEGABYTE = 1_000_000

/** The member that answers for a statement. */
export interface Holder {
  readonly key: Key
  /** What its domain stamp says. */
  readonly domain: string
}

export interface KeptShare extends Holder {
  bytes: number
  /** How much of it has been dropped or turned away for want of room. */
  dropped: number
  /** The place of what was dropped last. Nothing before it is taken while the store is full, or peers would hand it back. */
  floor: string
}

/** The order in which a holder's things go. Within each, what expires first goes first. */
const PARTS = ['proof', 'sighting', 'bond'] as const

/** One thing that is kept on a holder's account. */
export interface Item {
  /** A revocation's proof, a sighting of either size, or the name of a revoked bond. */
  readonly part: (typeof PARTS)[number]
  readonly expires: Seconds
  readonly id: string
}

/** What it takes to remove an item. */
export type ItemCharge = readonly [bytes: number, position: number, marks: readonly string[]]

type Remove = (transaction: Transaction, holder: string, id: string, charge: ItemCharge) => Promise<void>

/** By the holder's fingerprint. */
const shares = table<KeptShare>('share')
/** By holder, then place. They are removed here and never swept, so that the sums stay right. */
const charges = table<ItemCharge>('share-charge')
const totals = table<number>('share-total')
const TOTAL = 'bytes'

/** Room for a share's own record, with the longest domain. */
const SHARE_BYTES = 600
/** Keeps a transaction short. */
const MOST_AT_ONCE = 1000

const placeOf = ({ part, expires, id }: Item): string => `${PARTS.indexOf(part)}/${ordinal(expires)}/${id}`

/** The cap on what is kept of other ISPs' statements. Room is taken from whoever holds most. All under the journal's lock. */
export class Shares {
  readonly maxBytes: number
  readonly #store: Store
  readonly #remove: Remove

  constructor(store: Store, maxBytes: number, remove: Remove) {
    this.#store = store
    this.maxBytes = maxBytes
    this.#remove = remove
  }

  /** Keeps an item that `write` writes, unless it would be the first to go. `write` gives nothing for one that is here. */
  async keep(
    transaction: Transaction,
    holder: Holder,
    item: Item,
    write: () => Promise<ItemCharge | undefined>,
  ): Promise<boolean> {
    await transaction.lock(JOURNAL_LOCK)
    const name = fingerprint(holder.key)
    const [before, total = 0] = await Promise.all([
      transaction.get(shares, name),
      transaction.get(totals, TOTAL),
    ])
    const share = before ?? {
      key: holder.key,
      domain: holder.domain,
      bytes: SHARE_BYTES,
      dropped: 0,
      floor: '',
    }
    const place = placeOf(item)
    if (place <= share.floor && total > 0.9 * this.maxBytes) {
      transaction.put(shares, name, { ...share, dropped: share.dropped + 1 })
      return false
    }
    const written = await write()
    if (!written) return false
    const key = `${name}/${place}`
    const bytes = written[0] + weightOfRecord(charges, key, written)
    transaction.put(charges, key, [bytes, written[1], written[2]])
    transaction.put(shares, name, {
      ...share,
      bytes: share.bytes + bytes,
      floor: place <= share.floor ? '' : share.floor,
    })
    const after = total + bytes + (before ? 0 : SHARE_BYTES)
    transaction.put(totals, TOTAL, after)
    if (after > this.maxBytes) await this.#makeRoom(transaction)
    return true
  }

  /** Removes what had expired by this time, and what is over a cap that has been lowered. */
  async tidy(until: Seconds, signal?: AbortSignal): Promise<void> {
    const store = this.#store
    for await (const [name] of scan(store, shares)) {
      for (const part of PARTS) {
        const prefix = `${name}/${PARTS.indexOf(part)}/`
        const due = async (reader: Reader, limit: number): Promise<Entry<ItemCharge>[]> =>
          (await reader.range(charges, { prefix, limit })).filter(
            ([key]) => key < prefix + ordinal(until + 1),
          )
        while (!signal?.aborted && (await due(store, 1)).length > 0)
          await store.transact(JOURNAL_LOCK, async (transaction) => {
            const share = await transaction.get(shares, name)
            if (share) await this.#drop(transaction, share, await due(transaction, MOST_AT_ONCE))
          })
      }
    }
    while (!signal?.aborted && (await this.total()) > this.maxBytes)
      await store.transact(JOURNAL_LOCK, (transaction) => this.#makeRoom(transaction))
  }

  async total(): Promise<number> {
    return (await this.#store.get(totals, TOTAL)) ?? 0
  }

  /** The largest first. */
  async list(reader: Reader = this.#store): Promise<KeptShare[]> {
    const all: KeptShare[] = []
    for await (const [, share] of scan(reader, shares)) all.push(share)
    return all.sort((a, b) => b.bytes - a.bytes)
  }

  /** It goes a little below the cap, so that the shares are not read for each statement. */
  async #makeRoom(transaction: Transaction): Promise<void> {
    const spare = Math.min(this.maxBytes / 64, 128_000)
    let over = ((await transaction.get(totals, TOTAL)) ?? 0) - this.maxBytes + spare
    const largest = new TinyQueue(await this.list(transaction), (a, b) => b.bytes - a.bytes)
    for (let left = MOST_AT_ONCE; over > 0 && left > 0; ) {
      const share = largest.pop()
      if (!share) return
      const prefix = `${fingerprint(share.key)}/`
      let lead = Math.min(over, share.bytes - (largest.peek()?.bytes ?? 0))
      const first = await transaction.range(charges, {
        prefix,
        after: prefix + share.floor,
        limit: lead > 4000 ? 64 : 4,
      })
      const going = first.filter(([, [bytes]]) => {
        lead -= bytes
        return lead + bytes >= 0
      })
      share.floor = going.at(-1)?.[0].slice(prefix.length) ?? ''
      share.dropped += going.length
      left -= Math.max(1, going.length)
      over -= await this.#drop(transaction, share, going)
      if (share.bytes > SHARE_BYTES) largest.push(share)
    }
  }

  /** Resolves to the bytes that were freed. */
  async #drop(
    transaction: Transaction,
    share: KeptShare,
    going: readonly Entry<ItemCharge>[],
  ): Promise<number> {
    const name = fingerprint(share.key)
    let freed = 0
    for (const [key, charge] of going) {
      await this.#remove(transaction, name, key.slice(key.lastIndexOf('/') + 1), charge)
      transaction.delete(charges, key)
      freed += charge[0]
    }
    share.bytes -= freed
    if (share.bytes > SHARE_BYTES) transaction.put(shares, name, share)
    else {
      transaction.delete(shares, name)
      freed += SHARE_BYTES
    }
    transaction.put(totals, TOTAL, ((await transaction.get(totals, TOTAL)) ?? 0) - freed)
    return freed
  }
}
