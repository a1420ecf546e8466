import { decode } from 'cborg'
import type { Seconds } from '../../base/time.ts'
import { borrowedCbor } from '../../bonds/wire.ts'
import { type Changes, type Engine, type Later, overlay, type Row, type Rows } from './engine.ts'
import { type Entry, ordinal, type Range, type Reader, type Table, table } from './store.ts'

// A record is the row `<table>/<key>`: six bytes of expiry (0 for never), then the value in CBOR.
// In an engine, one that expires also has the empty row `expiry/<time>/<table>/<key>`, by which sweeps find it.

const EXPIRY_BYTES = 6
const INDEX = 'expiry/'
const NOTHING = new Uint8Array(0)
/** Sorts after every printable character. */
const END = '\x7f'

/** Facts about the store itself. */
export const about = table<number>('store')

export function rowKey(table: Table<unknown>, key: string): string {
  return `${table.name}/${key}`
}

/** False for a row of the expiry index, which can be made again from the others. */
export function isRecord([key]: Row): boolean {
  return !key.startsWith(INDEX)
}

function pack(value: unknown, expires: Seconds = 0): Uint8Array {
  const body = borrowedCbor(value)
  const row = Buffer.allocUnsafe(EXPIRY_BYTES + body.length)
  row.writeUIntBE(expires, 0, EXPIRY_BYTES)
  row.set(body, EXPIRY_BYTES)
  return row
}

/** The bytes that a record's value takes in the store. */
export function sizeOf(value: unknown): number {
  return EXPIRY_BYTES + borrowedCbor(value).length
}

function unpack<T>(row: Uint8Array): T {
  return decode(row.subarray(EXPIRY_BYTES))
}

export function expiryOf(row: Uint8Array | undefined): Seconds {
  return row ? Buffer.from(row.buffer, row.byteOffset, EXPIRY_BYTES).readUIntBE(0, EXPIRY_BYTES) : 0
}

/** The changes, with those that keep the expiry index exact. */
export function withIndex(rows: Rows, changes: Changes): Changes {
  const indexed = new Map(changes)
  for (const [key, row] of changes) {
    const before = expiryOf(rows.get(key))
    const after = expiryOf(row)
    if (before === after) continue
    if (before) indexed.set(`${INDEX}${ordinal(before)}/${key}`, undefined)
    if (after) indexed.set(`${INDEX}${ordinal(after)}/${key}`, NOTHING)
  }
  return indexed
}

/** The keys of some rows that had expired by `now`. */
export async function findExpired(rows: Rows, now: Seconds, limit: number): Promise<string[]> {
  const due = await rows.range({ gt: INDEX, lt: INDEX + ordinal(now + 1), limit })
  return due.map(([key]) => key.slice(key.indexOf('/', INDEX.length) + 1))
}

/** The changes that delete those of the rows that have not been given a longer life since. */
export function deleteExpired(
  rows: Rows,
  keys: readonly string[],
  now: Seconds,
): { changes: Changes; count: number } {
  const markKey = rowKey(about, 'swept-until')
  const mark = rows.get(markKey)
  const expired = keys
    .map((key) => ({ key, at: expiryOf(rows.get(key)) }))
    .filter(({ at }) => 0 < at && at <= now)
  const changes: Changes = new Map(expired.map(({ key }) => [key, undefined]))
  changes.set(markKey, pack(Math.max(mark ? unpack<Seconds>(mark) : 0, ...expired.map(({ at }) => at))))
  return { changes, count: expired.length }
}

/** Tables of records, read from rows. An engine, if they are in one, is made ready for each read. */
export class RowReader implements Reader {
  readonly #rows: Rows<Later>
  readonly #engine: Engine | undefined

  constructor(rows: Rows<Later>, engine?: Engine) {
    this.#rows = rows
    this.#engine = engine
  }

  async get<T>(table: Table<T>, key: string): Promise<T | undefined> {
    await this.#engine?.ready()
    const found = this.#rows.get(rowKey(table, key))
    const row = found instanceof Promise ? await found : found
    return row && unpack<T>(row)
  }

  async range<T>(
    table: Table<T>,
    { prefix = '', after, limit, reverse = false }: Range,
  ): Promise<Entry<T>[]> {
    await this.#engine?.ready()
    const [gt, lt] = reverse ? [prefix, after ?? prefix + END] : [after ?? prefix, prefix + END]
    const rows = await this.#rows.range({ gt: rowKey(table, gt), lt: rowKey(table, lt), limit, reverse })
    return rows.map(([key, row]) => [key.slice(table.name.length + 1), unpack<T>(row)])
  }

  async expiry(table: Table<unknown>, key: string): Promise<Seconds> {
    await this.#engine?.ready()
    return expiryOf(await this.#rows.get(rowKey(table, key)))
  }

  async sweptUntil(): Promise<Seconds> {
    return (await this.get(about, 'swept-until')) ?? 0
  }
}

/** A reader that also gathers changes, and sees them. The store that made it writes them. */
export class RowEditor extends RowReader {
  readonly changes: Changes
  readonly #afterwards: (() => void)[] = []

  constructor(rows: Rows<Later>, engine?: Engine) {
    const changes: Changes = new Map()
    super(
      overlay(rows, () => [changes]),
      engine,
    )
    this.changes = changes
  }

  put<T>(table: Table<T>, key: string, value: T, expires?: Seconds): void {
    this.changes.set(rowKey(table, key), pack(value, expires))
  }

  delete<T>(table: Table<T>, key: string): void {
    this.changes.set(rowKey(table, key), undefined)
  }

  afterCommit(action: () => void): void {
    this.#afterwards.push(action)
  }

  /** The store calls this once the changes are durable. */
  committed(): void {
    for (const action of this.#afterwards) action()
  }
}
