import { findFreePorts } from '../../node/testnet/run.ts'

const SPAN = 3000
const FIRST = 11_000 + ((Number(process.env.VITEST_POOL_ID) - 1) % 3) * SPAN

let next = FIRST

/**
 * Ports from this worker's own range, each given out in turn, so that none is taken while a test's node is down or
 * not yet started. `fetch` bans some lower ones.
 */
export async function freePorts(count) {
  for (let tries = 0; tries < SPAN / count; tries++) {
    if (next + count > FIRST + SPAN) next = FIRST
    const from = next
    next += count
    if (await findFreePorts(count, { from, to: next + 1 }).catch(() => false)) return from
  }
  throw new Error(`this worker has no ${count} free ports in a row`)
}
