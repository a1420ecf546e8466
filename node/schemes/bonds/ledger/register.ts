import { Refusal } from '../../../../base/refusal.ts'
import { DAY, type Seconds } from '../../../../base/time.ts'
import { conflict } from '../../../../bonds/conflict.ts'
import type { Hash } from '../../../../bonds/hash.ts'
import type { Key } from '../../../../bonds/keys.ts'
import type { Network } from '../../../../bonds/network.ts'
import { type Pledge, pledgeShape } from '../../../../bonds/pledge.ts'
import { decodeStored, encode } from '../../../../bonds/wire.ts'
import { MAX_DELIVERIES } from '../../../postage/postage.ts'
import { type Reader, type Store, scan, type Transaction, table } from '../../../store/store.ts'

interface Held {
  readonly id: Hash
  readonly pledge: Uint8Array
  readonly until: Seconds
  /** How often it has passed here. None, for a pledge that we only heard of. */
  deliveries: number
  released: boolean
}

interface BondRecord {
  held: Held[]
  /** The bond's expiry if it is revoked, else 0. */
  revokedUntil: Seconds
}

/** By origin, then bond: a bond id means nothing apart from the key that pledged it. */
const register = table<BondRecord>('register')

/** A pledge is kept this long after its window, for a conflicting one that a revocation brings late. */
const KEPT_AFTER_WINDOW = 7 * DAY

/** All that we have been shown of one bond, open for change within a transaction. */
export class RegisterEntry {
  readonly #record: BondRecord

  constructor(record: BondRecord) {
    this.#record = record
  }

  get revoked(): boolean {
    return this.#record.revokedUntil > 0
  }

  /** Keeps the pledge for later comparison, unless it conflicts with one already held. Then returns that one. */
  hold(network: Network, pledge: Pledge): Pledge | undefined {
    if (this.#find(pledge)) return undefined
    // Most of those held ended before this one began, and need not be decoded.
    const rival = this.#record.held
      .filter(({ until }) => pledge.window.from < until)
      .map((held) => decodeStored(pledgeShape, held.pledge))
      .find((other) => conflict(network, pledge, other))
    if (rival) return rival
    const { id, window } = pledge
    this.#record.held.push({
      id,
      pledge: encode(pledgeShape, pledge),
      until: window.until,
      deliveries: 0,
      released: false,
    })
    return undefined
  }

  /** Counts one delivery of a pledge that was offered to `hold`, unless this is a dry run. */
  deliver(pledge: Pledge, dryRun = false): Refusal | undefined {
    const held = this.#find(pledge)
    if (this.revoked) return new Refusal('revoked', 'a recipient has revoked this bond')
    if (!held) return new Refusal('in-use', 'the bond is already pledged for another message')
    if (held.released) return new Refusal('replayed', 'this pledge was delivered and has been released')
    if (held.deliveries >= MAX_DELIVERIES)
      return new Refusal('replayed', `this pledge has passed ${MAX_DELIVERIES} times`)
    if (!dryRun) held.deliveries++
    return undefined
  }

  deliveries(pledge: Pledge): number {
    return this.#find(pledge)?.deliveries ?? 0
  }

  release(pledge: Pledge): void {
    const held = this.#find(pledge)
    if (held) held.released = true
  }

  revoke(pledge: Pledge): void {
    this.#record.revokedUntil = Math.max(this.#record.revokedUntil, pledge.bondExpires)
  }

  #find({ id }: Pledge): Held | undefined {
    return this.#record.held.find((held) => held.id === id)
  }
}

const keyOf = ({ origin, bond }: Pledge): string => `${origin}/${bond}`

export async function wasDelivered(reader: Reader, pledge: Pledge): Promise<boolean> {
  const record = await reader.get(register, keyOf(pledge))
  return record !== undefined && new RegisterEntry(record).deliveries(pledge) > 0
}

/** How many pledges to this key were delivered here and can still be revoked. It reads the whole register. */
export async function countOpenPledges(reader: Reader, receiver: Key, now: Seconds): Promise<number> {
  let count = 0
  for await (const [, { held }] of scan(reader, register)) {
    const open = held.filter(({ deliveries, until }) => deliveries > 0 && now < until)
    count += open.filter(({ pledge }) => decodeStored(pledgeShape, pledge).receiver === receiver).length
  }
  return count
}

/** Runs `work` on the entry for a pledge's bond, alone, and stores what it made of it. */
export function withEntry<T>(
  store: Store,
  pledge: Pledge,
  now: Seconds,
  work: (entry: RegisterEntry, transaction: Transaction) => Promise<T>,
): Promise<T> {
  const key = keyOf(pledge)
  return store.transact(`register/${key}`, async (transaction) => {
    const record = (await transaction.get(register, key)) ?? { held: [], revokedUntil: 0 }
    const result = await work(new RegisterEntry(record), transaction)
    record.held = record.held.filter(({ until }) => now < until + KEPT_AFTER_WINDOW)
    const expires = Math.max(
      record.revokedUntil,
      ...record.held.map(({ until }) => until + KEPT_AFTER_WINDOW),
    )
    if (expires > 0) transaction.put(register, key, record, expires)
    return result
  })
}
