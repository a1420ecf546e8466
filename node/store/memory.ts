import type { Changes, Engine, Row, Span } from './engine.ts'
import { LocalStore } from './local-store.ts'
import type { Store } from './store.ts'

export class MemoryEngine implements Engine {
  readonly #values = new Map<string, Uint8Array>()
  readonly #sortedKeys: string[] = []

  async ready(): Promise<void> {}

  get(key: string): Uint8Array | undefined {
    return this.#values.get(key)
  }

  async range({ gt, lt, limit }: Span): Promise<Row[]> {
    const first = this.#countUpTo(gt)
    const keys = this.#sortedKeys.slice(first, first + limit).filter((key) => key < lt)
    return keys.map((key) => [key, this.#values.get(key) as Uint8Array])
  }

  async write(changes: Changes): Promise<void> {
    for (const [key, value] of changes) {
      if (value === undefined) {
        if (this.#values.delete(key)) this.#sortedKeys.splice(this.#countUpTo(key) - 1, 1)
      } else {
        if (!this.#values.has(key)) this.#sortedKeys.splice(this.#countUpTo(key), 0, key)
        this.#values.set(key, value)
      }
    }
  }

  async close(): Promise<void> {}

  #countUpTo(key: string): number {
    let low = 0
    let high = this.#sortedKeys.length
    while (low < high) {
      const middle = (low + high) >>> 1
      if ((this.#sortedKeys[middle] as string) <= key) low = middle + 1
      else high = middle
    }
    return low
  }
}

/** A store that lasts as long as the process, for simulations. */
export function memoryStore(): Store {
  return new LocalStore(new MemoryEngine())
}
