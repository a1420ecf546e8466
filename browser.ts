import { checkOrder, orderOf, type StampOptions } from './minting/order.ts'
import { search } from './minting/search.ts'

export type { StampOptions }

export interface MintOptions extends StampOptions {
  /** Told, many times a second, how many hashes were tried since it was last told. */
  readonly onTries?: ((tries: number) => void) | undefined
}

const SLICE_MS = 100

/**
 * Mints one verified stamp on the calling thread, and never gives way. So call it in a Web Worker, start a
 * worker for each core, and stop them with `terminate()`.
 */
export async function mint(resource: string, options: MintOptions = {}): Promise<string> {
  const order = orderOf(resource, options)
  checkOrder(order)
  for (;;) {
    const { stamp, tries } = await search(order, SLICE_MS)
    options.onTries?.(tries)
    if (stamp !== undefined) return stamp
  }
}
