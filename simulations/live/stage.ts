import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Log, silent } from '../../bonds/log.ts'
import { PEERS_WANTED } from '../../gossip/settings.ts'
import { isConvicted } from '../../node/ledger/convictions.ts'
import { startLocalNetwork } from '../../node/local-network.ts'
import type { RunningNode } from '../../node/start.ts'
import type { Progress } from '../scenario.ts'

/** Real nodes on loopback. */
export interface Stage {
  readonly rogue: RunningNode
  readonly isps: readonly RunningNode[]
  /** When each honest node had the rogue's conviction on disk. */
  readonly convictions: ReadonlyMap<RunningNode, number>
}

export const secondsNow = (): number => performance.now() / 1000

const POLL_MS = 100

/** Whether the condition came true within this many seconds. */
export async function comesTrue(
  condition: () => boolean | Promise<boolean>,
  seconds: number,
  signal: AbortSignal,
): Promise<boolean> {
  for (const end = secondsNow() + seconds; !(await condition()); await sleep(POLL_MS, null, { signal })) {
    if (secondsNow() > end) return false
  }
  return true
}

/** Starts a rogue and this many honest ISPs in a temporary folder, for as long as `work` takes. `progress` is of the start. */
export async function onStage<T>(
  count: number,
  progress: Progress,
  work: (stage: Stage) => Promise<T>,
): Promise<T> {
  const domains = ['rogue.test', ...Array.from({ length: count }, (_, n) => `isp${n + 1}.test`)]
  const convictions = new Map<RunningNode, number>()
  let nodes: RunningNode[] = []

  async function lookForConvictions(): Promise<void> {
    const now = secondsNow()
    const [rogue, ...isps] = nodes
    const look = async (isp: RunningNode): Promise<void> => {
      const knows = rogue && (await isConvicted(isp.context.store, rogue.context.signer.key))
      if (knows && !convictions.has(isp)) convictions.set(isp, now)
    }
    await Promise.all(isps.filter((isp) => !convictions.has(isp)).map(look))
  }

  // Starting takes the longest, and most of that goes on connections, each of which has two ends.
  const ends = domains.length * Math.min(2 * PEERS_WANTED, count)
  let joined = 0
  const log: Log = {
    ...silent,
    info: (_, message) =>
      message === 'peer joined' && nodes.length === 0 && progress(Math.min(1, ++joined / ends)),
    // A node warns as it convicts. Looking then is exact, where polling a busy process would be late.
    warn: () => void lookForConvictions(),
  }
  const folder = await mkdtemp(join(tmpdir(), 'poebond-live-'))
  try {
    nodes = await startLocalNetwork(folder, domains, { log })
    const [rogue, ...isps] = nodes
    return await work({ rogue: rogue as RunningNode, isps, convictions })
  } finally {
    await Promise.all(nodes.splice(0).map((node) => node.stop()))
    await rm(folder, { recursive: true, force: true })
  }
}
