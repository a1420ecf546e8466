import { statfs } from 'node:fs/promises'
import { Deadline } from '../../base/deadline.ts'
import { Fault, messageOf } from '../../base/fault.ts'
import type { Seconds } from '../../base/time.ts'
import type { Gossip } from '../../gossip/gossip.ts'
import type { Context } from '../context.ts'
import { table } from '../store/store.ts'

const probes = table<Seconds>('probe')
/** Short enough that a monitor learns of a hanging store before its own request times out. */
const PROBE_SECONDS = 5

/** Why the store cannot be written, if it cannot. A full disk can still be read, so only a write tells. */
export function whyStoreFails({ store, clock }: Context): Promise<string | undefined> {
  const writing = store.transact('probe', async (transaction) => transaction.put(probes, 'last', clock()))
  const tooSlow = (): Fault => new Fault('storage', `the store took no write in ${PROBE_SECONDS} s`)
  return new Deadline(PROBE_SECONDS * 1000, tooSlow).within(writing).then(() => undefined, messageOf)
}

/** The space that a user other than root can still fill. */
export async function freeDiskBytes(path: string): Promise<number> {
  const { bavail, bsize } = await statfs(path)
  return bavail * bsize
}

export interface ClockReport {
  /** How far this node's clock is ahead of its peers', or null if none answered. */
  readonly lead: Seconds | null
  readonly peers: number
}

export async function compareClocks(gossip: Gossip): Promise<ClockReport> {
  const peersAhead = await gossip.compareClocks()
  return { lead: clockLead(peersAhead), peers: peersAhead.length }
}

/** How far this node's clock is ahead of the median of its peers' clocks, which one lying peer cannot move. */
export function clockLead(peersAhead: readonly Seconds[]): Seconds | null {
  const sorted = peersAhead.toSorted((a, b) => a - b)
  const middle = [Math.floor, Math.ceil].flatMap((round) => sorted[round((sorted.length - 1) / 2)] ?? [])
  // With an even number of peers, the middle value that is nearer to our clock counts.
  const [nearer] = middle.sort((a, b) => Math.abs(a) - Math.abs(b))
  return nearer === undefined ? null : 0 - nearer
}
