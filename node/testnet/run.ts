import { randomInt } from 'node:crypto'
import { Fault } from '../../base/fault.ts'
import { tryListening } from '../operations/listeners.ts'
import { type NodeOptions, type RunningNode, startNode } from '../start.ts'
import { PORTS_PER_NODE, type TestnetOptions, writeTestnet } from './write.ts'

/** Below the range from which Linux and macOS take the ports of outgoing connections. */
const QUIET_PORTS = { from: 20_000, to: 32_000 }

/** The first of this many loopback ports in a row that nothing listens on just now. */
export async function findFreePorts(count: number, { from, to } = QUIET_PORTS): Promise<number> {
  for (let tries = 0; tries < 50; tries++) {
    const first = randomInt(from, to - count)
    let free = 0
    while (free < count && !(await tryListening({ host: '127.0.0.1', port: first + free }))) free++
    if (free === count) return first
  }
  throw new Fault('usage', `there are not ${count} free ports in a row on 127.0.0.1.`)
}

export interface LocalOptions extends NodeOptions, Pick<TestnetOptions, 'captchas' | 'lowStock'> {
  /** More ISPs, which are written and listed in every directory but not started. */
  readonly absent?: readonly string[]
}

/** Writes a test network in this folder and runs all of its nodes in this process. */
export async function startLocalNetwork(
  path: string,
  domains: readonly string[],
  { captchas, lowStock, absent = [], ...options }: LocalOptions,
): Promise<RunningNode[]> {
  const all = [...domains, ...absent]
  const basePort = await findFreePorts(all.length * PORTS_PER_NODE)
  const running: RunningNode[] = []
  try {
    const { clock } = options
    const written = await writeTestnet(path, { domains: all, basePort, captchas, lowStock, clock })
    for (const { dir } of written.slice(0, domains.length)) running.push(await startNode(dir, options))
    return running
  } catch (error) {
    await Promise.all(running.map((node) => node.stop()))
    throw error
  }
}
