import type { Seconds } from '../../../base/time.ts'
import { borrowedCbor } from '../../../bonds/wire.ts'
import type { Table, Transaction } from '../../store/store.ts'

/** A row's expiry and separators, and what an engine or a backup adds to it. */
const ROW_BYTES = 24
/** What a row's entry in the index of expiries has, besides the row's key. */
const INDEX_BYTES = 24

/** The room that a record takes in a store, before compression. */
export function weightOfRecord<T>({ name }: Table<T>, key: string, value: T, expires?: Seconds): number {
  const row = ROW_BYTES + name.length + key.length
  return row + borrowedCbor(value).length + (expires ? INDEX_BYTES + row : 0)
}

export function putWeighed<T>(
  transaction: Transaction,
  table: Table<T>,
  key: string,
  value: T,
  expires?: Seconds,
): number {
  transaction.put(table, key, value, expires)
  return weightOfRecord(table, key, value, expires)
}
