import type { Seconds } from '../../base/time.ts'
import { hashOf } from '../../bonds/hash.ts'
import type { TableName } from './catalogue.ts'
import type { Row } from './engine.ts'

/** A named set of records, ordered by key. Keys are printable ASCII; values are whatever CBOR can hold. */
export interface Table<T> {
  readonly name: string
  /** Never set. It only carries the type of the records. */
  readonly record?: T
}

export function table<T>(name: TableName): Table<T> {
  return { name }
}

export interface Range {
  /** The start of every key in the range, and not itself a key. */
  readonly prefix?: string
  /** A whole key. The range begins with the next one. */
  readonly after?: string
  readonly limit: number
  /** It goes from the last key to the first, and so begins with the key that sorts below `after`. */
  readonly reverse?: boolean
}

export type Entry<T> = readonly [key: string, value: T]

export interface Reader {
  get<T>(table: Table<T>, key: string): Promise<T | undefined>
  range<T>(table: Table<T>, range: Range): Promise<Entry<T>[]>
  /** The latest expiry of any record that was swept. A missing record that expires later never existed. */
  sweptUntil(): Promise<Seconds>
}

/** Reads see the transaction's own writes. */
export interface Transaction extends Reader {
  /** A record stays readable past `expires`, until a sweep. No rule may count on its being gone. */
  put<T>(table: Table<T>, key: string, value: T, expires?: Seconds): void
  delete<T>(table: Table<T>, key: string): void
  /** When a record expires. It is 0 for one that never does, or that is not there. */
  expiry(table: Table<unknown>, key: string): Promise<Seconds>
  /** Takes one more lock until the transaction ends. See `LOCK_ORDER`. */
  lock(name: string): Promise<void>
  /** Runs an action once the writes are durable, such as telling another ISP. It is not called if the transaction fails. */
  afterCommit(action: () => void): void
}

/** The store, or a running transaction that the work joins: see `jointly`. */
export interface Writer extends Reader {
  transact<T>(lock: string, work: (transaction: Transaction) => Promise<T>): Promise<T>
}

/**
 * Everything that a node remembers. Reads outside a transaction see durable records only. Any failure
 * is a `storage` fault, and the store recovers by itself once the cause is gone. Other hosts may share it.
 */
export interface Store extends Reader, Pick<Transaction, 'expiry'> {
  /**
   * Runs `work` alone among the transactions that name this lock. Its writes take effect together, or
   * not at all if it throws. The result comes only when they, and all that it read, are durable. After
   * a `storage` fault they may have taken effect or not. A transaction begun inside `work` commits by itself.
   * Writes that are `unsynced` do not wait for the disk, so a power cut can lose them.
   */
  transact<T>(
    lock: string | undefined,
    work: (transaction: Transaction) => Promise<T>,
    how?: 'unsynced',
  ): Promise<T>
  /** Deletes the records that expired by `now`, and counts them. */
  sweep(now: Seconds): Promise<number>
  /** Every record of every table as it was at one instant, in pages, laid out as `rows.ts` says. Writes go on. */
  snapshot(): AsyncIterable<Row[]>
  /** Writes the pages of a snapshot into a new store that nobody else is using. */
  load(pages: AsyncIterable<readonly Row[]>): Promise<void>
  close(): Promise<void>
}

/** A number as a key that sorts in numeric order. */
export function ordinal(value: number): string {
  return String(value).padStart(16, '0')
}

/** Any text, such as an address, as one part of a key. */
export function hashed(...texts: readonly string[]): string {
  return hashOf('key', ...texts).slice(0, 32)
}

/** Every record under a prefix. The pages start small, because many callers stop at the first record. */
export async function* scan<T>(
  reader: Reader,
  table: Table<T>,
  prefix = '',
  largestPage = 1024,
): AsyncGenerator<Entry<T>> {
  let after: string | undefined
  for (let limit = 1; ; limit = Math.min(limit * 32, largestPage)) {
    const page = await reader.range(table, { prefix, after, limit })
    yield* page
    if (page.length < limit) return
    after = page.at(-1)?.[0]
  }
}
