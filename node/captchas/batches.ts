import { DAY, type Seconds } from '../../base/time.ts'
import { captchaExpiry, type Imprint } from '../../bonds/captcha.ts'
import type { BatchHeading, Puzzle } from '../../bonds/captcha-batch.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../store/store.ts'

/** An imported batch. Puzzles are out of reach until their stored batch is written, so that one write is the import. */
export interface StoredBatch extends BatchHeading {
  /** The start of its puzzles' keys. */
  readonly name: string
  readonly handedOut: number
}

/** An empty stored batch stays until its CAPTCHAs expire, to keep their serials from coming in again. */
const batches = table<StoredBatch>('captcha-shelf')
export const puzzles = table<Puzzle>('captcha-puzzle')

/** The lock for adding a stored batch or taking from one. */
export const BATCHES = 'captcha-shelves'

/** Nobody is asked to solve a CAPTCHA whose bond would last less than this. */
const LEAST_LIFE = 30 * DAY

export function isWorthSolving(imprint: Imprint, now: Seconds): boolean {
  return now + LEAST_LIFE <= captchaExpiry(imprint)
}

export function puzzleKey(stored: string, index: number): string {
  return `${stored}/${ordinal(index)}`
}

export function saveBatch(transaction: Transaction, stored: StoredBatch): void {
  const { created, serial, authority } = stored.first
  const key = `${ordinal(created)}/${ordinal(serial)}/${authority}`
  transaction.put(batches, key, stored, captchaExpiry(stored.first))
}

/** The oldest first. */
export async function listBatches(reader: Reader): Promise<StoredBatch[]> {
  const found: StoredBatch[] = []
  for await (const [, stored] of scan(reader, batches)) found.push(stored)
  return found
}
