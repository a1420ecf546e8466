/** Strangers choose the names, so only so many are counted. */
const MAX_NAMES = 50_000

export interface Ranked {
  readonly name: string
  readonly count: number
}

/** Counts names in bounded memory. When it is full it forgets the rarer half, so the frequent ones stay. */
export class Ranking {
  #counts = new Map<string, number>()

  add(name: string): void {
    this.#counts.set(name, (this.#counts.get(name) ?? 0) + 1)
    if (this.#counts.size > MAX_NAMES)
      this.#counts = new Map(this.top(MAX_NAMES / 2).map(({ name, count }) => [name, count]))
  }

  top(most: number): Ranked[] {
    return [...this.#counts]
      .map(([name, count]) => ({ name, count }))
      .sort((a, b) => b.count - a.count || (a.name < b.name ? -1 : 1))
      .slice(0, most)
  }
}
