import { Fault } from '../../base/fault.ts'
import { Refusal } from '../../base/refusal.ts'
import { HOUR, isoTime, type Seconds } from '../../base/time.ts'
import { captchaExpiry, checkImprint } from '../../bonds/captcha.ts'
import { type BatchHeading, BatchReader, type Chunks, type Puzzle } from '../../bonds/captcha-batch.ts'
import type { Context } from '../context.ts'
import { type Reader, scan, type Transaction, table } from '../store/store.ts'
import { BATCHES_LOCK, isWorthSolving, listBatches, puzzleKey, puzzles, saveBatch } from './stock.ts'

/** Imports that are under way, by the name of their batch: when each last wrote, or 0 once it is given up. */
const drafts = table<Seconds>('captcha-draft')

/** Puzzles in one write: about half a megabyte. */
const PAGE = 256
/** An import that has written nothing for this long died with its process. */
const ABANDONED_AFTER = HOUR

/** Takes in a whole batch or none of it. `domains` are those that this ISP serves. */
export async function importBatch(
  context: Context,
  domains: readonly string[],
  chunks: Chunks,
): Promise<BatchHeading | Refusal> {
  const { network, store, clock, random } = context
  const reader = new BatchReader(network, chunks)
  const heading = await reader.heading()
  if (heading instanceof Refusal) return heading
  const unwanted = checkWanted(context, domains, heading) ?? (await checkNew(store, heading))
  if (unwanted) return unwanted

  const name = Buffer.from(random(8)).toString('hex')
  await store.transact(BATCHES_LOCK, async (transaction) => transaction.put(drafts, name, clock()))
  try {
    const refusal = (await stage(context, name, heading, reader)) ?? (await reader.end(heading))
    if (refusal) return refusal
    return await withDraft(context, name, async (transaction) => {
      // Another import of the same batch may have finished meanwhile.
      const duplicate = await checkNew(transaction, heading)
      if (duplicate) return duplicate
      saveBatch(transaction, { ...heading, name, handedOut: 0 })
      transaction.delete(drafts, name)
      return heading
    })
  } finally {
    // If the store is failing, `clearAbandoned` does this later.
    await discard(context, name).catch(() => {})
  }
}

/** Frees the space of imports that a crash interrupted. */
export async function clearAbandoned(context: Context): Promise<void> {
  for await (const [name, lastWrote] of scan(context.store, drafts)) {
    if (lastWrote + ABANDONED_AFTER <= context.clock()) await discard(context, name)
  }
}

function checkWanted(
  { network, signer, clock }: Context,
  domains: readonly string[],
  { first }: BatchHeading,
): Refusal | undefined {
  if (!domains.includes(first.domain)) {
    const detail = `the batch is for another ISP, ${first.domain}; this node serves ${domains.join(', ')}`
    return new Refusal('not-for-us', detail)
  }
  const refusal = checkImprint(network, signer.key, first, clock())
  if (refusal || isWorthSolving(first, clock())) return refusal
  const expires = isoTime(captchaExpiry(first))
  return new Refusal('expired', `the batch expires at ${expires}, too soon to be of use`)
}

async function checkNew(reader: Reader, { first, count }: BatchHeading): Promise<Refusal | undefined> {
  for (const stored of await listBatches(reader)) {
    const from = Math.max(first.serial, stored.first.serial)
    const until = Math.min(first.serial + count, stored.first.serial + stored.count)
    if (stored.first.authority === first.authority && from < until)
      return new Refusal('duplicate', `serials ${from} to ${until - 1} have been imported already`)
  }
  return undefined
}

async function stage(
  context: Context,
  name: string,
  { first, count }: BatchHeading,
  reader: BatchReader,
): Promise<Refusal | undefined> {
  for (let start = 0; start < count; start += PAGE) {
    const page: Puzzle[] = []
    while (page.length < Math.min(PAGE, count - start)) {
      const puzzle = await reader.puzzle()
      if (puzzle instanceof Refusal) return puzzle
      page.push(puzzle)
    }
    await withDraft(context, name, async (transaction) => {
      for (const [index, puzzle] of page.entries()) {
        transaction.put(puzzles, puzzleKey(name, start + index), puzzle, captchaExpiry(first))
      }
      transaction.put(drafts, name, context.clock())
    })
  }
  return undefined
}

/** An import that has been given up must not go on, since some of its puzzles may be gone. */
function withDraft<T>(
  { store }: Context,
  name: string,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  return store.transact(BATCHES_LOCK, async (transaction) => {
    if (await transaction.get(drafts, name)) return work(transaction)
    throw new Fault('busy', 'the import stalled for so long that it was given up. Run it again.')
  })
}

/** Deletes a draft and its puzzles. One that became a stored batch is no longer a draft, and is left alone. */
async function discard({ store }: Context, name: string): Promise<void> {
  for (let more = true; more; ) {
    more = await store.transact(BATCHES_LOCK, async (transaction) => {
      if ((await transaction.get(drafts, name)) === undefined) return false
      const page = await transaction.range(puzzles, { prefix: `${name}/`, limit: PAGE })
      for (const [key] of page) transaction.delete(puzzles, key)
      if (page.length > 0) transaction.put(drafts, name, 0)
      else transaction.delete(drafts, name)
      return page.length > 0
    })
  }
}
