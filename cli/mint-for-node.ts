import { z } from 'zod'
import { Fault } from '../base/fault.ts'
import { systemClock } from '../base/time.ts'
import { POOL } from '../bonds/bound-stamp.ts'
import { stampDate } from '../bonds/stamp.ts'
import type { Order } from '../bonds/work/work.ts'
import type { Api } from './api.ts'
import { type DepositOutcome, DepositQueue } from './deposit-queue.ts'
import { type MintingRun, mintBatch } from './minting-run.ts'
import { note } from './output.ts'

const ASK_EVERY_MS = 5000
/** After this many the stamps are dated afresh. */
const MOST_IN_A_ROUND = 1000

const needShape = z.object({ wanted: z.int().min(0) })

/**
 * Mints for a node and deposits each stamp there, after showing it to `found`. With no count that is one stamp,
 * or for the pool as many as it takes to fill it.
 */
export async function mintForNode(
  api: Api,
  order: Order,
  { count, threads }: Partial<MintingRun>,
  found?: (stamp: string) => void,
): Promise<DepositOutcome & { isComplete: boolean }> {
  const queue = new DepositQueue(api)
  const keep = (stamp: string): void => {
    found?.(stamp)
    queue.take(stamp)
  }
  if (count !== undefined || order.resource !== POOL) {
    const isComplete = await mintBatch(order, { count: count ?? 1, threads }, keep, queue.refused)
    return { ...(await queue.finish()), isComplete: isComplete && !queue.refused.aborted }
  }
  for (let wanted = await fetchWanted(api); wanted > 0; wanted = await fetchWanted(api)) {
    const stop = new AbortController()
    queue.refused.addEventListener('abort', () => stop.abort(), { signal: stop.signal })
    // Others may be minting for it too. A node that is away for a while is no reason to stop.
    const ask = (): Promise<unknown> =>
      fetchWanted(api).then(
        (left) => left === 0 && stop.abort(),
        () => {},
      )
    const timer = setInterval(ask, ASK_EVERY_MS)
    const run = { count: Math.min(wanted, MOST_IN_A_ROUND), threads }
    const isComplete = await mintBatch(
      { ...order, date: stampDate(systemClock()) },
      run,
      keep,
      stop.signal,
    ).finally(() => clearInterval(timer))
    const isInterrupted = !isComplete && !stop.signal.aborted
    stop.abort()
    const deliveries = await queue.finish()
    if (isInterrupted || deliveries.undelivered || queue.refused.aborted)
      return { ...deliveries, isComplete: false }
  }
  note('The pool is full.')
  return { ...(await queue.finish()), isComplete: true }
}

async function fetchWanted(api: Api): Promise<number> {
  const need = needShape.safeParse(await api.demand('v1/pool'))
  if (!need.success)
    throw new Fault('usage', 'The server did not say what its pool wants, as a poebond node does.')
  return need.data.wanted
}
