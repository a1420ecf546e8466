export interface Concurrency {
  /** How many items are worked on at once, and how many of those may be one party's. */
  readonly inAll: number
  readonly each: number
}

interface Line<Item> {
  readonly waiting: Set<Item>
  running: number
}

/** Parties take turns, so that one with many items, or with slow ones, does not keep the others waiting. */
export class FairQueue<Item> {
  readonly #concurrency: Concurrency
  readonly #work: (item: Item) => Promise<void>
  readonly #lines = new Map<string, Line<Item>>()
  /** The parties that could start an item, in the order of their turns. */
  readonly #turns = new Set<string>()
  #running = 0

  /** `work` must not throw. */
  constructor(concurrency: Concurrency, work: (item: Item) => Promise<void>) {
    this.#concurrency = concurrency
    this.#work = work
  }

  /** An item that is waiting already keeps its place. */
  add(party: string, item: Item): void {
    const line = this.#lines.get(party) ?? { waiting: new Set(), running: 0 }
    this.#lines.set(party, line)
    line.waiting.add(item)
    this.#review(party, line)
    this.#startMore()
  }

  #review(party: string, { waiting, running }: Line<Item>): void {
    if (waiting.size > 0 && running < this.#concurrency.each) this.#turns.add(party)
    else if (waiting.size === 0 && running === 0) this.#lines.delete(party)
  }

  #startMore(): void {
    for (const party of this.#turns) {
      if (this.#running === this.#concurrency.inAll) return
      this.#turns.delete(party)
      void this.#runNext(party, this.#lines.get(party) as Line<Item>)
    }
  }

  async #runNext(party: string, line: Line<Item>): Promise<void> {
    const item = line.waiting.values().next().value as Item
    line.waiting.delete(item)
    line.running++
    this.#running++
    this.#review(party, line)
    await this.#work(item)
    line.running--
    this.#running--
    // Those who came meanwhile go first.
    this.#turns.delete(party)
    this.#review(party, line)
    this.#startMore()
  }
}
