import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'

/** For this long after urgent work, more is expected. */
const EXPECTED_MS = 60_000
/** Bulk work then rests this many times as long as it worked. A step that took longer than the cap was mostly waiting. */
const REST = { times: 3, atMostMs: 250 }
const PAGE = { beside: 16, alone: 256 }

/** Makes bulk work yield to mail: while mail is arriving, it goes in small steps and rests between them. */
export class Pacer {
  #urgentAt = Number.NEGATIVE_INFINITY

  noteUrgentWork(): void {
    this.#urgentAt = performance.now()
  }

  /** How many records one step should take on. */
  get pageSize(): number {
    return this.#isBesideUrgent() ? PAGE.beside : PAGE.alone
  }

  /** After a step that began at this `performance.now()`. */
  rest(since: number): Promise<void> {
    const ms = Math.min(REST.atMostMs, REST.times * (performance.now() - since))
    return this.#isBesideUrgent() && ms >= 1 ? sleep(ms) : nextTurn()
  }

  async inPages<Item>(items: readonly Item[], step: (page: Item[]) => Promise<void>): Promise<void> {
    for (let done = 0; done < items.length; ) {
      const [since, page] = [performance.now(), items.slice(done, done + this.pageSize)]
      await step(page)
      done += page.length
      await this.rest(since)
    }
  }

  /** The same items, with a rest after each page of them. What their reader does with them counts as part of the step. */
  async *through<Item>(items: AsyncIterable<Item>): AsyncGenerator<Item> {
    let [since, count] = [performance.now(), 0]
    for await (const item of items) {
      yield item
      if (++count < this.pageSize) continue
      await this.rest(since)
      ;[since, count] = [performance.now(), 0]
    }
  }

  #isBesideUrgent(): boolean {
    return performance.now() - this.#urgentAt < EXPECTED_MS
  }
}

const AT_ONCE = 8

/** Like `Promise.all` of a map, for a list whose length a stranger chooses. Other mail gets in after every few items. */
export async function mapInTurns<Item, Result>(
  items: readonly Item[],
  map: (item: Item, index: number) => Result | Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  for (let done = 0; done < items.length; done += AT_ONCE) {
    if (done > 0) await nextTurn()
    const some = items.slice(done, done + AT_ONCE)
    results.push(...(await Promise.all(some.map((item, index) => map(item, done + index)))))
  }
  return results
}
