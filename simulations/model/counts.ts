/** How often each word came up. */
export class Counts<Word extends string> {
  readonly #counts = new Map<Word, number>()

  add(word: Word, times = 1): void {
    this.#counts.set(word, this.of(word) + times)
  }

  of(word: Word): number {
    return this.#counts.get(word) ?? 0
  }

  get total(): number {
    return [...this.#counts.values()].reduce((sum, count) => sum + count, 0)
  }

  toRecord(): Record<string, number> {
    return Object.fromEntries([...this.#counts].sort(([a], [b]) => (a < b ? -1 : 1)))
  }
}
