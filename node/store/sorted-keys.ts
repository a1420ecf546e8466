const LARGEST_PAGE = 512

/** How many of these sorted items have a key up to and including this one. */
function countUpTo<T>(items: readonly T[], key: string, keyOf: (item: T) => string): number {
  let low = 0
  let high = items.length
  while (low < high) {
    const middle = (low + high) >>> 1
    if (keyOf(items[middle] as T) <= key) low = middle + 1
    else high = middle
  }
  return low
}

/** An ordered set. It is kept in pages, so that a change moves one page and not every key. */
export class SortedKeys {
  /** The empty key comes before all others and is never deleted, so every key has a page to go in. */
  readonly #pages: string[][] = [['']]

  add(key: string): void {
    const { number, page, count } = this.#locate(key)
    if (page[count - 1] === key) return
    page.splice(count, 0, key)
    if (page.length > LARGEST_PAGE) this.#pages.splice(number + 1, 0, page.splice(LARGEST_PAGE / 2))
  }

  delete(key: string): void {
    const { number, page, count } = this.#locate(key)
    if (page[count - 1] === key) page.splice(count - 1, 1)
    if (page.length === 0) this.#pages.splice(number, 1)
  }

  *after(key: string): Generator<string> {
    let { number, count } = this.#locate(key)
    for (let page = this.#pages[number]; page; page = this.#pages[++number]) {
      while (count < page.length) yield page[count++] as string
      count = 0
    }
  }

  /** The page where a key belongs, and how many keys of that page do not come after it. */
  #locate(key: string): { number: number; page: string[]; count: number } {
    const number = countUpTo(this.#pages, key, (page) => page[0] as string) - 1
    const page = this.#pages[number] as string[]
    return { number, page, count: countUpTo(page, key, (other) => other) }
  }
}
