/** Searches without a pause, and reports each slice of time. The page stops it with `terminate()`. */
import type { Order } from '../../bonds/work/work.ts'
import { type Slice, search } from '../../minting/search.ts'

export type Report = Slice | { readonly error: string }

const SLICE_MS = 150

addEventListener('message', async ({ data: order }: MessageEvent<Order>) => {
  try {
    for (;;) postMessage((await search(order, SLICE_MS)) satisfies Report)
  } catch (error) {
    postMessage({ error: String(error) } satisfies Report)
  }
})
