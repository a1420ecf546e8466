import { captchaExpiry, type Imprint } from '../../bonds/captcha.ts'
import type { Heading, Puzzle } from '../../bonds/captcha-batch.ts'
import { DAY, type Seconds } from '../../bonds/time.ts'
import { ordinal, type Reader, scan, type Transaction, table } from '../store/store.ts'

/** An imported batch. Puzzles are out of reach until their shelf is written, so that one write is the import. */
export interface Shelf extends Heading {
  /** The start of its puzzles' keys. */
  readonly name: string
  readonly handedOut: number
}

/** An empty shelf stays until its CAPTCHAs expire, to keep their serials from coming in again. */
const shelves = table<Shelf>('captcha-shelf')
export const puzzles = table<Puzzle>('captcha-puzzle')

/** The lock for adding a shelf or taking from one. */
export const SHELVES = 'captcha-shelves'

/** Nobody is asked to solve a CAPTCHA whose bond would last less than this. */
const LEAST_LIFE = 30 * DAY

export function isWorthSolving(imprint: Imprint, now: Seconds): boolean {
  return now + LEAST_LIFE <= captchaExpiry(imprint)
}

export function puzzleKey(shelf: string, index: number): string {
  return `${shelf}/${ordinal(index)}`
}

export function saveShelf(transaction: Transaction, shelf: Shelf): void {
  const { created, serial, authority } = shelf.first
  const key = `${ordinal(created)}/${ordinal(serial)}/${authority}`
  transaction.put(shelves, key, shelf, captchaExpiry(shelf.first))
}

/** The oldest first. */
export async function listShelves(reader: Reader): Promise<Shelf[]> {
  const found: Shelf[] = []
  for await (const [, shelf] of scan(reader, shelves)) found.push(shelf)
  return found
}
