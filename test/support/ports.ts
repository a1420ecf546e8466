import { findFreePorts } from '../../node/local-network.ts'

const SPAN = 3000

/** Ports from this worker's own range, so that none is taken while a test's node is down. `fetch` bans some lower ones. */
export function freePorts(count) {
  const from = 11_000 + ((Number(process.env.VITEST_POOL_ID) - 1) % 3) * SPAN
  return findFreePorts(count, { from, to: from + SPAN })
}
