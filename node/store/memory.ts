import btree from 'sorted-btree'
import type { Changes, Engine, Row, Span } from './engine.ts'
import { LocalStore } from './local-store.ts'
import type { Store } from './store.ts'

const { default: BTree, simpleComparator } = btree
type SortedKeys = InstanceType<typeof BTree<string, undefined>>

export class MemoryEngine implements Engine {
  /** One character to a byte. A million small strings weigh far less than a million buffers. */
  readonly #values = new Map<string, string>()
  /** Made for the first range, which many stores are never asked for. */
  #sorted: SortedKeys | undefined

  async ready(): Promise<void> {}

  get(key: string): Uint8Array | undefined {
    const value = this.#values.get(key)
    return value === undefined ? undefined : Buffer.from(value, 'latin1')
  }

  async range({ gt, lt, limit, reverse }: Span): Promise<Row[]> {
    const rows: Row[] = []
    const sorted = this.#sortedKeys()
    for (const [key] of reverse ? sorted.entriesReversed(lt) : sorted.entries(gt)) {
      if (key < gt || key > lt || rows.length >= limit) break
      if (key !== gt && key !== lt) rows.push([key, this.get(key) as Uint8Array])
    }
    return rows
  }

  async write(changes: Changes): Promise<void> {
    for (const [key, value] of changes) {
      if (value === undefined) {
        this.#values.delete(key)
        this.#sorted?.delete(key)
      } else {
        this.#values.set(key, Buffer.from(value.buffer, value.byteOffset, value.length).toString('latin1'))
        this.#sorted?.set(key, undefined)
      }
    }
  }

  async *snapshot(): AsyncGenerator<Row[]> {
    yield [...this.#values.keys()].map((key): Row => [key, this.get(key) as Uint8Array])
  }

  async close(): Promise<void> {}

  #sortedKeys(): SortedKeys {
    if (!this.#sorted) {
      this.#sorted = new BTree<string, undefined>(undefined, simpleComparator)
      for (const key of this.#values.keys()) this.#sorted.set(key, undefined)
    }
    return this.#sorted
  }
}

/** A store that lasts as long as the process, for simulations. */
export function memoryStore(): Store {
  return new LocalStore(new MemoryEngine())
}
