import { sha1 } from 'hash-wasm'
import { Grid } from '../kernel/grid.ts'
import { type Kernel, loadColumns, loadRow } from '../kernel/kernel.ts'
import { addressOf, CHAINING_WORD, STATES } from '../kernel/layout.ts'

const LIMIT = 0xfff

/**
 * Whether a kernel agrees with hash-wasm on all 32 bits, in every lane of its first and last groups. The verifier
 * would catch a kernel that finds false stamps, but not one that misses true ones.
 */
export async function passesSelfTest(kernel: Kernel): Promise<boolean> {
  const { memory, groupStates } = kernel
  // No hash in this row is within the limit.
  const grid = new Grid(new TextEncoder().encode('self-test:'), (count) => 'A'.repeat(count))
  loadColumns(memory, grid)
  loadRow(memory, grid, 0)
  for (const first of [0, STATES - groupStates]) {
    for (let state = first; state < first + groupStates; state++) {
      const firstWord = Number.parseInt((await sha1(grid.stampIn(state))).slice(0, 8), 16)
      // The chaining value is added last, so a change to it puts this one hash exactly at the limit.
      const address = addressOf(state, CHAINING_WORD)
      const chaining = memory.getInt32(address, true)
      memory.setInt32(address, chaining - firstWord + LIMIT, true)
      if (kernel.scan(LIMIT) !== first || kernel.scan(LIMIT - 1) !== -1) return false
      memory.setInt32(address, chaining, true)
    }
  }
  return true
}
