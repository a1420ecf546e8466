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
  readonly messages: (count: number) => Promise<string[]>
  readonly recipient?: string
  readonly milter?: Milter
}

export interface Entrant {
  readonly road: Road
  readonly round: () => Promise<number>
  /** The milter's processor time for a message, in each round. */
  readonly ms: number[]
  /** Its synced writes during each message, when they come one at a time and so can share none. */
  syncs(): Promise<number[]>
}

const [MESSAGES, ONE_AT_A_TIME] = [1000, 200]

async function syncsOf(admin: string | undefined): Promise<number> {
  const metrics = await (await fetch(`http://${admin}/metrics`)).text()
  return Number(/^poebond_store_syncs (\d+)/m.exec(metrics)?.[1])
}

/** A Postfix of its own for one contender. `round` resolves to its rate, and notes what the milter spent on a message. */
export async function enter(
  folder: string,
  later: Defer,
  { chain, mark, messages, recipient, milter }: Contender,
): Promise<Entrant> {
  const road = await openRoad(folder, later, chain, mark, recipient)
  const ms: number[] = []
  async function round(): Promise<number> {
    const all = await messages(MESSAGES)
    if (!milter) return road(all)
    const [before, rate] = [processorMs(milter.pid), await road(all)]
    ms.push((processorMs(milter.pid) - before) / all.length)
    return rate
  }
  async function syncs(): Promise<number[]> {
    const counts: number[] = []
    for (const message of await messages(ONE_AT_A_TIME)) {
      // Reading the metrics tests the store with a write of its own, which is taken off.
      const [earlier, before] = [await syncsOf(milter?.admin), await syncsOf(milter?.admin)]
      await road([message])
      counts.push((await syncsOf(milter?.admin)) - before - (before - earlier))
    }
    return counts
  }
  return { road, round, ms, syncs }
}
