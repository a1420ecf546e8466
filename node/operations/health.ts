import { statfs } from 'node:fs/promises'
import { Deadline } from '../../base/deadline.ts'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Seconds } from '../../base/time.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'

const probes = table<Seconds>('probe')
/** A monitor should hear of a store that hangs before it gives up itself. */
const PROBE_SECONDS = 5

/** Why the store cannot be written, if it cannot. A full disk can still be read, so only a write tells. */
export function storeTrouble({ store, clock }: Context): Promise<string | undefined> {
  const writing = store.transact('probe', async (transaction) => transaction.put(probes, 'last', clock()))
  const tooSlow = (): Fault => new Fault('storage', `the store took no write in ${PROBE_SECONDS} s`)
  return new Deadline(PROBE_SECONDS * 1000, tooSlow).within(writing).then(() => undefined, messageOf)
}

/** In bytes, for a user other than root. */
export async function diskSpace(path: string): Promise<{ free: number; total: number }> {
  const { bavail, blocks, bsize } = await statfs(path)
  return { free: bavail * bsize, total: blocks * bsize }
}

/** How far this node's clock is ahead of the middle one of its peers', so that one liar moves nothing. */
export function clockLead(peersAhead: readonly Seconds[]): Seconds | null {
  const sorted = peersAhead.toSorted((a, b) => a - b)
  const middle = [Math.floor, Math.ceil].flatMap((round) => sorted[round((sorted.length - 1) / 2)] ?? [])
  // Of two middle ones the nearer counts.
  const [nearer] = middle.sort((a, b) => Math.abs(a) - Math.abs(b))
  return nearer === undefined ? null : 0 - nearer
}
