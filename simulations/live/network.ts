import { mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { type Log, silent } from '../../base/log.ts'
import { DEFAULT_PACE, PEERS_WANTED } from '../../gossip/settings.ts'
import { isConvicted } from '../../node/bonds/evidence/convictions.ts'
import type { RunningNode } from '../../node/start.ts'
import { startLocalNetwork } from '../../node/testnet/run.ts'
import type { Progress } from '../scenario.ts'

/** Seconds by the wall clock, and of this process's CPU time, which other programs do not stretch. */
export interface Reading {
  readonly wall: number
  readonly cpu: number
}

/** Real nodes on loopback. */
export interface LiveNetwork {
  readonly rogue: RunningNode
  readonly isps: readonly RunningNode[]
  /** When each honest node was first seen to have the rogue's conviction on disk. */
  readonly convictions: ReadonlyMap<RunningNode, Reading>
  /** When none was last seen to have it. A busy process looks seldom, and then finds many at once. */
  lastUnconvicted(): Reading
}

export const secondsNow = (): number => performance.now() / 1000

function readClocks(): Reading {
  const { user, system } = process.cpuUsage()
  return { wall: secondsNow(), cpu: (user + system) / 1e6 }
}

const POLL_MS = 100
const LOOK_MS = 20

/** Whether the condition came true within this many seconds. */
export async function waitUntil(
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
export async function withLiveNetwork<T>(
  count: number,
  progress: Progress,
  work: (network: LiveNetwork) => Promise<T>,
): Promise<T> {
  const domains = ['rogue.test', ...Array.from({ length: count }, (_, n) => `isp${n + 1}.test`)]
  const convictions = new Map<RunningNode, Reading>()
  let nodes: RunningNode[] = []
  let lastUnconvicted = readClocks()

  async function lookForConvictions(): Promise<void> {
    const now = readClocks()
    const [rogue, ...isps] = nodes
    const look = async (isp: RunningNode): Promise<void> => {
      const knows = rogue && (await isConvicted(isp.context.store, rogue.context.signer.key))
      if (knows && !convictions.has(isp)) convictions.set(isp, readClocks())
    }
    await Promise.all(isps.filter((isp) => !convictions.has(isp)).map(look))
    if (convictions.size === 0) lastUnconvicted = now
  }

  // Starting takes the longest, and most of that goes on connections, each of which has two ends.
  const ends = domains.length * Math.min(2 * PEERS_WANTED, count)
  let joined = 0
  const log: Log = {
    ...silent,
    info: (_, message) =>
      message === 'peer joined' && nodes.length === 0 && progress(Math.min(1, ++joined / ends)),
  }
  const folder = await mkdtemp(join(tmpdir(), 'poebond-live-'))
  const looking = setInterval(lookForConvictions, LOOK_MS)
  try {
    // At the test profile's pace, fifty nodes would keep a core busy with catching up alone.
    nodes = await startLocalNetwork(folder, domains, { log, pace: DEFAULT_PACE })
    const [rogue, ...isps] = nodes
    return await work({
      rogue: rogue as RunningNode,
      isps,
      convictions,
      lastUnconvicted: () => lastUnconvicted,
    })
  } finally {
    clearInterval(looking)
    await Promise.all(nodes.splice(0).map((node) => node.stop()))
    await rm(folder, { recursive: true, force: true })
  }
}
