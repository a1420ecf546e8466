import { type Defer, processorMs } from '../process.ts'
import { openRoad, type Road } from './road.ts'

/** A milter's process, and its node's admin listener if it has one. */
export interface Milter {
  readonly pid: number
  readonly admin?: string
}

export interface Contender {
  /** As `smtpd_milters` has them. */
  readonly chain: string
  /** What each message must arrive with. */
  readonly mark: string
  readonly messages: () => Promise<string[]>
  readonly recipient?: string
  readonly milter?: Milter
}

export interface Entrant {
  readonly road: Road
  readonly round: () => Promise<number>
  readonly spent: { ms: number; syncs: number }[]
}

/** What a milter has spent so far. */
async function spentBy({ pid, admin }: Milter): Promise<{ ms: number; syncs: number }> {
  const metrics = admin ? await (await fetch(`http://${admin}/metrics`)).text() : ''
  return { ms: processorMs(pid), syncs: Number(/^poebond_store_syncs (\d+)/m.exec(metrics)?.[1] ?? 0) }
}

/** A Postfix of its own for one contender. `round` resolves to its rate, and notes what the milter spent on a message. */
export async function enter(
  folder: string,
  later: Defer,
  { chain, mark, messages, recipient, milter }: Contender,
): Promise<Entrant> {
  const road = await openRoad(folder, later, chain, mark, recipient)
  const spent: Entrant['spent'] = []
  async function round(): Promise<number> {
    const all = await messages()
    if (!milter) return road(all)
    const [before, rate, after] = [await spentBy(milter), await road(all), await spentBy(milter)]
    spent.push({ ms: (after.ms - before.ms) / all.length, syncs: (after.syncs - before.syncs) / all.length })
    return rate
  }
  return { road, round, spent }
}
