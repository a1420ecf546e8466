/** Named locks within one process, granted in the order in which they were asked for. */
export class Locks {
  readonly #last = new Map<string, Promise<void>>()

  /** Resolves to the function that gives the lock back. */
  async take(name: string): Promise<() => void> {
    const previous = this.#last.get(name)
    let unlock: () => void
    const mine = new Promise<void>((resolve) => {
      unlock = resolve
    })
    this.#last.set(name, mine)
    await previous
    return () => {
      if (this.#last.get(name) === mine) this.#last.delete(name)
      unlock()
    }
  }
}
